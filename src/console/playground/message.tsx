import type { ComponentChild, ComponentChildren } from "preact";
import { StoredFileChip, useDownload } from "../ui/files.js";
import { baseName } from "../ui/format.js";
import { type Embeds, Markdown } from "../ui/markdown.js";
import { FileImage } from "../ui/outputs.js";
import { Citation } from "./citation.js";
import type { Annotation, Message, RunStep, Text } from "./types.js";

/** Private-use characters around an annotation's number. They pass through Markdown as a sloppy link would not. */
const MARK = /\ue000(\d+)\ue001/g;

function withMarks({ value, annotations = [] }: Text): string {
  // Offsets count code points.
  const characters = [...value];
  for (const [index, { start_index, end_index }] of annotations.entries()) {
    characters.fill("", start_index, end_index)[start_index] = `\ue000${index}\ue001`;
  }
  return characters.join("");
}

function AnnotatedText({ text, ...origin }: { text: Text; message: Message; steps: RunStep[] }) {
  const download = useDownload();
  const { annotations = [] } = text;
  const cited = [
    ...new Set(annotations.flatMap((item) => ("file_citation" in item ? item.file_citation.file_id : []))),
  ];

  const draw = (annotation: Annotation | undefined, words?: ComponentChildren): ComponentChild => {
    if (!annotation) return undefined;
    if (annotation.type === "file_citation") {
      const fileId = annotation.file_citation.file_id;
      return <Citation number={cited.indexOf(fileId) + 1} fileId={fileId} {...origin} />;
    }
    return (
      <button type="button" class="link" onClick={() => download(annotation.file_path.file_id)}>
        {words ?? baseName(annotation.text)}
      </button>
    );
  };
  const embeds: Embeds = {
    link: (href, words) => draw(annotations[Number(href.split(MARK)[1])], words),
    text: (plain) => plain.split(MARK).map((piece, at) => (at % 2 ? draw(annotations[Number(piece)]) : piece)),
    code: (code) => code.replace(MARK, (_, index) => annotations[index]?.text ?? ""),
  };
  return <Markdown text={withMarks(text)} embeds={embeds} />;
}

export function MessageTurn({ message, steps = [] }: { message: Message; steps?: RunStep[] }) {
  const { role, content, attachments } = message;
  return (
    <article class={`turn ${role}`} aria-label={role === "user" ? "You" : "Assistant"}>
      {content.map((part, index) => {
        if (part.type === "image_file") return <FileImage key={index} fileId={part.image_file.file_id} />;
        if (part.type === "image_url") return <p key={index}>(an image from another host)</p>;
        if (part.type === "refusal") return <p key={index}>{part.refusal}</p>;
        if (role === "user") return <p key={index}>{part.text.value}</p>;
        const text = { ...part.text, value: part.text.value ?? "" };
        return <AnnotatedText key={index} text={text} message={message} steps={steps} />;
      })}
      {role === "user" && attachments && attachments.length > 0 && (
        <div class="row">
          {attachments.map(({ file_id }) => file_id && <StoredFileChip key={file_id} id={file_id} />)}
        </div>
      )}
    </article>
  );
}
