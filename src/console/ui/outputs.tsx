import { useEffect, useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { Output } from "../api/types.js";
import { Button, IconButton } from "./button.js";
import { useDownload } from "./files.js";
import { Await } from "./states.js";

/** Of longer logs, the start and the end are drawn: laying out a megabyte at each new line would stall the page. */
const SHOWN_CHARACTERS = 8000;

/** A printed table needs its lines whole, and scrolls sideways. Other text wraps. */
function Lines({ text }: { text: string }) {
  return <pre class={/\S {2,}\S/.test(text) ? "logs" : "logs wraps"}>{text}</pre>;
}

function Logs({ text }: { text: string }) {
  const [isWhole, setWhole] = useState(false);
  if (isWhole || text.length <= 2 * SHOWN_CHARACTERS) return <Lines text={text} />;
  const startEnds = text.lastIndexOf("\n", SHOWN_CHARACTERS / 4) + 1 || SHOWN_CHARACTERS / 4;
  const end = text.slice(-SHOWN_CHARACTERS / 4).replace(/^.*\n(?=.)/, "");
  return (
    <>
      <Lines text={text.slice(0, startEnds)} />
      <Button kind="quiet" onClick={() => setWhole(true)}>
        Show {(text.length - startEnds - end.length).toLocaleString("en")} more characters
      </Button>
      <Lines text={end} />
    </>
  );
}

export function FileImage({ fileId }: { fileId: string }) {
  const api = useApi();
  const download = useDownload();
  const address = useLoaded(async () => URL.createObjectURL(await (await api.content(fileId)).blob()), [fileId]);
  useEffect(() => () => URL.revokeObjectURL(address.data ?? ""), [address.data]);
  return (
    <Await value={address}>
      {(src) => (
        <figure class="figure">
          <img src={src} alt="Figure drawn by the code" />
          <IconButton icon="download" label="Download this figure" onClick={() => download(fileId)} />
        </figure>
      )}
    </Await>
  );
}

export function Outputs({ outputs }: { outputs: Output[] }) {
  if (outputs.length === 0) return null;
  return (
    <div class="outputs">
      {outputs.map((output, index) =>
        output.type === "logs" ? (
          <Logs key={index} text={output.logs} />
        ) : (
          <FileImage key={index} fileId={output.image.file_id} />
        ),
      )}
    </div>
  );
}
