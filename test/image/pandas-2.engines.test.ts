import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { evict } from "../../bench/differential/eviction.js";
import { newImageName, removeImage } from "../setup/images.js";
import { write } from "../setup/machine.js";
import { runCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";

test("the manual's image on pandas 2 runs its idioms, draws, and restores", { timeout: 900_000 }, async () => {
  const image = newImageName();
  onTestFinished(() => removeImage(image));
  const file = write(join(temporaryFolder(), "requirements.txt"), "pandas==2.3.3");
  const { status, stderr } = await runCommand(["image", "build", "--requirements", file, "--tag", image]);
  expect(status, stderr).toBe(0);
  const { client, service } = await serverForTest({ image });
  const thread = client.newThread();
  const first = await thread.run(`import pandas as pd, warnings; warnings.simplefilter("ignore")
df = pd.DataFrame({"g": ["a", "b"], "x": [1.0, None], "d": pd.to_datetime(["2024-01-05", "Feb 5 2024"], format="mixed")})
df["x"].fillna(0, inplace=True); df.plot(x="d", y="x"); column = df["x"]
print(df.g.dtype, df.x.tolist(), df.d.astype("int64")[0] // 10**9, len(df.resample("M", on="d").size()))`);
  expect(first).toMatchObject({ logs: "object [1.0, 0.0] 1704412800 2\n", images: [expect.anything()] });
  await evict(service, thread.id);
  const second = await thread.run("column[0] = 5; df");
  expect(second).toMatchObject({
    lost_variables: [],
    logs: expect.stringMatching(/^ +g +x +d\n0 +a +5\.0 2024-01-05/),
  });
});
