import type { CheckResult } from "./audit.js";

export interface Report {
  /** What was audited, and when. */
  installation: {
    threadbox: string;
    engine?: string;
    docker?: string;
    kubernetes?: string;
    runtime: string;
    image: string;
    date: string;
  };
  passed: boolean;
  checks: CheckResult[];
}

/** An observation may quote the sandbox, which must not get to move the cursor or start a line. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]+/gu, " ");
}

function tableCell(text: string): string {
  return oneLine(text).replace(/[\\|`*_<>[\]&]/g, "\\$&");
}

export function summaryOf({ checks }: Report): string {
  const failed = checks.filter(({ passed }) => !passed).map(({ id }) => id);
  const tally = `${checks.length - failed.length} of ${checks.length} checks passed.`;
  const weaker = checks.filter(({ weaker }) => weaker).map(({ id }) => id);
  const naming = (label: string, ids: string[]): string => (ids.length > 0 ? ` ${label}: ${ids.join(", ")}.` : "");
  return tally + naming("Failed", failed) + naming("Weaker here", weaker);
}

export function checkAsText({ id, promise, action, observed, weaker, passed }: CheckResult): string {
  return [
    `${passed ? "ok  " : "FAIL"}  ${id}`,
    `      promised: ${promise}`,
    `      did:      ${action}`,
    `      observed: ${oneLine(observed)}`,
    ...(weaker ? [`      weaker:   ${weaker}`] : []),
  ].join("\n");
}

export function reportAsMarkdown(report: Report): string {
  const row = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  const checks = report.checks.map(({ id, promise, action, observed, weaker, passed }) => {
    const seen = weaker ? `${observed}. Weaker here: ${weaker}` : observed;
    return row([`\`${id}\``, passed ? "passed" : "**FAILED**", ...[promise, action, seen].map(tableCell)]);
  });
  return [
    "# threadbox audit",
    "",
    summaryOf(report),
    "",
    ...Object.entries(report.installation).map(([name, value]) => `- ${name}: ${tableCell(value)}`),
    "",
    row(["Check", "Result", "Promised", "Did", "Observed"]),
    row(Array(5).fill("---")),
    ...checks,
  ].join("\n");
}
