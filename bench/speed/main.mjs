import { cpus, totalmem } from "node:os";
import { Argument, program } from "commander";
import { defaultFlags } from "../../dist/service/flags.js";
import { setUp } from "../../dist/setup/set-up.js";
import { terminalHost } from "../../dist/setup/terminal-host.js";
import { cluster } from "./cluster.mjs";
import { growth } from "./growth.mjs";
import { providePeerImage, startJupyter } from "./jupyter.mjs";
import { percentile } from "./sampling.mjs";
import { scenarios } from "./scenarios.mjs";
import { startThreadbox } from "./threadbox.mjs";

const all = { ...scenarios, ...growth };
program
  .name("npm run bench --")
  .addArgument(new Argument("[scenarios...]", "default: all").choices(Object.keys(all)))
  .option("--json", "print JSON in place of a table")
  .option("--replicas <urls...>", "in place of the scenarios, measure two replicas; THREADBOX_API_KEY is their key")
  .parse();
const { json, replicas } = program.opts();
if (replicas && replicas.length !== 2) program.error("--replicas takes two addresses.");

function summarize({ ours, peer, unit = "ms", moreIsBetter = false, ...row }) {
  const figures = (samples) => ({
    median: percentile(samples, 0.5),
    p99: percentile(samples, 0.99),
    n: samples.length,
  });
  const ratio = figures(ours).median / figures(peer).median;
  const reaches = (target) => target === undefined || (moreIsBetter ? ratio >= target : ratio <= target);
  const [met, aimMet] = [reaches(row.must), reaches(row.aim)];
  return { ...row, unit, ours: figures(ours), peer: figures(peer), ratio, met, aimMet };
}

function tableRow({ name, against, unit, ours, peer, ratio, must = "", aim = "", met }) {
  const short = (value) => Number(value.toPrecision(3));
  const pair = ({ median, p99 }) => `${short(median)} / ${short(p99)} ${unit}`;
  const cells = [
    name,
    pair(ours),
    against,
    pair(peer),
    Number(ratio.toPrecision(2)),
    `${must}${met ? "" : " MISSED"}`,
    aim,
  ];
  return `| ${cells.join(" | ")} |`;
}

const host = terminalHost();
const installation = await setUp(host, defaultFlags());
const peerImage = replicas ? undefined : await providePeerImage(installation, host);
const hardware = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
const machine = `${hardware}, Docker ${installation.info.ServerVersion}, Node ${process.versions.node}`;

async function describeJupyter() {
  const reference = await startJupyter(installation.engine, peerImage);
  const versions =
    "import jupyter_server as s, ipykernel as k; print('jupyter-server', s.__version__, 'ipykernel', k.__version__)";
  const { logs } = await (await reference.newKernel()).run(versions);
  await reference.close();
  return logs.trim();
}

const peer = replicas ? "threadbox on SQLite and Docker" : await describeJupyter();
const named = (program.args.length > 0 ? program.args : Object.keys(all)).map((name) => all[name]);

if (!json) {
  console.log(`${machine}; ${peer}\n`);
  console.log(
    "| Scenario | Ours, median / p99 | Against | Theirs | Ratio | Must | Aim |\n|---|---|---|---|---|---|---|",
  );
}
const rows = [];
for (const scenario of replicas ? [cluster] : named) {
  const started = [];
  const track = async (starting) => started[started.push(await starting) - 1];
  const threadbox = (flags) => track(startThreadbox(flags));
  const jupyter = () => track(startJupyter(installation.engine, peerImage));
  try {
    for await (const row of scenario({ threadbox, jupyter }, replicas)) {
      rows.push(summarize(row));
      if (!json) console.log(tableRow(rows.at(-1)));
    }
  } finally {
    await Promise.all(started.map((side) => side.close()));
  }
}
if (json) console.log(JSON.stringify({ machine, peer, rows }, null, 2));
process.exit(rows.every(({ met }) => met) ? 0 : 1);
