import { cellOf, type Output, type Step } from "../api/types.js";

type ReadImage = (fileId: string) => Promise<Uint8Array | undefined>;

function base64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

async function toOutput(output: Output, readImage: ReadImage): Promise<object> {
  if (output.type === "logs") return { output_type: "stream", name: "stdout", text: output.logs };
  const bytes = await readImage(output.image.file_id);
  const data = bytes
    ? { [bytes[0] === 0xff ? "image/jpeg" : "image/png"]: base64(bytes), "text/plain": "<Figure>" }
    : { "text/plain": "<This figure has been deleted>" };
  return { output_type: "display_data", data, metadata: {} };
}

/** A thread's steps as a Jupyter notebook, in nbformat 4.5, with the images inside. */
export async function toIpynb(steps: Step[], readImage: ReadImage): Promise<string> {
  const cells: object[] = [];
  for (const step of steps) {
    const { input, outputs } = cellOf(step);
    const converted: object[] = [];
    for (const output of outputs) converted.push(await toOutput(output, readImage));
    cells.push({
      id: step.id,
      cell_type: "code",
      execution_count: cells.length + 1,
      metadata: step.execution ? { threadbox: { ...step.execution, displays: undefined } } : {},
      source: step.language === "bash" ? `%%bash\n${input}` : input,
      outputs: converted,
    });
  }
  const metadata = {
    kernelspec: { name: "python3", display_name: "Python 3", language: "python" },
    language_info: { name: "python" },
  };
  return `${JSON.stringify({ nbformat: 4, nbformat_minor: 5, metadata, cells }, null, 1)}\n`;
}
