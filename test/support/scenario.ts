// What every integration must be able to do.
export const SALES = "region,revenue\nNorth,10\nSouth,5\nNorth,7\n";
export const LOAD = "import pandas as pd\ntotals = pd.read_csv('sales.csv').groupby('region')['revenue'].sum()";
export const REPORT = "print(int(totals['North']))\ntotals.to_csv('totals.csv')\ntotals.plot.bar();";
export const TOTALS = "region,revenue\nNorth,17\nSouth,5\n";
export const OVERRUN = "import time\nprint('began')\ntime.sleep(600)";

export function isPng(bytes: Uint8Array | ArrayBuffer): boolean {
  return Buffer.from(new Uint8Array(bytes)).toString("latin1", 0, 4) === "\x89PNG";
}
