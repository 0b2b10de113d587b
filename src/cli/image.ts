import type { Command } from "commander";

export function addImageCommand(_program: Command): void {}
