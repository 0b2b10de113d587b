import { homedir } from "node:os";
import { createInterface } from "node:readline/promises";
import type { Host } from "../sandbox/host.js";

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

/** Resolves at the first SIGINT or SIGTERM. A second SIGINT, some time later, ends the process at once. */
export function untilStopped(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const stop = (signal: NodeJS.Signals): void => {
      firstAt ??= performance.now();
      // Under npm, one Ctrl-C arrives twice: from the terminal, and passed on by npm.
      if (signal === "SIGINT" && performance.now() - firstAt > 500) process.exit(130);
      resolve(signal);
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
}
