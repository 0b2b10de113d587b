import { Button } from "../ui/button.js";
import { FilePicker } from "../ui/files.js";
import { Empty } from "../ui/states.js";

const EXAMPLE = `import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

steps = np.random.default_rng(7).normal(0.1, 1, (180, 3))
days = pd.date_range("2026-01-01", periods=180)
walks = pd.DataFrame(steps, days, ["North", "South", "West"]).cumsum()
walks.to_csv("walks.csv")
walks.plot(title="Three random walks", figsize=(7, 3.5))
plt.show()`;

export function Welcome({ onFiles, onExample }: { onFiles(files: File[]): void; onExample(code: string): void }) {
  return (
    <div class="welcome">
      <Empty icon="chart" title="Drop a spreadsheet to chart it">
        <p>CSV, Excel or any other file. Your code runs beside it in a sandbox with no network.</p>
        <div class="row">
          <FilePicker kind="primary" onFiles={onFiles}>
            Choose files
          </FilePicker>
          <Button onClick={() => onExample(EXAMPLE)}>Try an example</Button>
        </div>
      </Empty>
    </div>
  );
}
