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
