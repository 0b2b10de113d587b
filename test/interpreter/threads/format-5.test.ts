// The archive is a data folder that the release of format 5 wrote. Its thread ran:
//   raw = pd.DataFrame({"day": dates, "name": ["Ann", "Bo"], "kind": categories, "count": nullable, "price": [1.5, 2.5]})
//   alias, part, names, by_name = raw, raw.copy(deep=False), raw["name"], raw.set_index(["name", "day"])
// and defined a cached `total()`, the prices' sum times `rate`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { evict } from "../../../bench/differential/eviction.js";
import { temporaryFolder } from "../../support/folders.js";
import { serverForTest } from "../../support/server.js";

test("the tables in a format 5 snapshot come back, apart from each other, and can be saved again", async () => {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", join(import.meta.dirname, "format-5-tables.tar.gz"), "-C", folder]);
  const { client, service } = await serverForTest({ dataDir: join(folder, "data") });
  const thread = client.thread("tables");
  const edit = `part.iloc[0] = part.iloc[1]; raw.loc[1, "name"] = "Cy"; rate = 3\n`;
  const look = `print(raw.to_csv(), list(names), by_name.loc["Ann"].price.sum(), alias is raw, total())`;
  const logs = `,day,name,kind,count,price
0,2024-01-01,Ann,x,1,1.5
1,2024-01-02,Cy,y,,2.5
 ['Ann', 'Bo'] 1.5 True 12.0\n`;
  expect(await thread.run(edit + look)).toMatchObject({ variables: "restored", logs });
  await evict(service, "tables");
  expect(await thread.run(look)).toMatchObject({ variables: "restored", logs });
});
