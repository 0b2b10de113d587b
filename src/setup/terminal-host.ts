import { homedir } from "node:os";
import { createInterface } from "node:readline/promises";
import type { Host } from "./host.js";

/** Progress goes to standard error, so standard output holds only a command's result. */
export function terminalHost(): Host {
  return {
    env: process.env,
    home: homedir(),
    report: (line) => console.error(line),
    async confirm(question) {
      if (!process.stdin.isTTY || !process.stderr.isTTY) return true;
      const prompt = createInterface({ input: process.stdin, output: process.stderr });
      const answer = await prompt.question(`${question} [Y/n] `).catch(() => "no");
      prompt.close();
      return /^(y|yes)?$/i.test(answer.trim());
    },
  };
}
