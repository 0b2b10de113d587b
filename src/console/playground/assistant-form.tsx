import type { ComponentChildren } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { useApi } from "../api/client.js";
import { FormDialog } from "../ui/dialog.js";
import { FilePicker, RemovableChip, useFile } from "../ui/files.js";
import { type Draft, type DraftFile, saveDraft } from "./draft.js";
import type { Assistant } from "./types.js";

function StoredChip({ id, onRemove }: { id: string; onRemove(): void }) {
  return <RemovableChip name={useFile(id).name} onRemove={onRemove} />;
}

function ToolFiles({ files, onChange }: { files: DraftFile[]; onChange(files: DraftFile[]): void }) {
  return (
    <div class="row">
      {files.map((file) => {
        const remove = (): void => onChange(files.filter((other) => other !== file));
        return typeof file === "string" ? (
          <StoredChip key={file} id={file} onRemove={remove} />
        ) : (
          <RemovableChip key={file} name={file.name} onRemove={remove} />
        );
      })}
      <FilePicker onFiles={(added) => onChange([...files, ...added])}>Add files</FilePicker>
    </div>
  );
}

interface Props {
  first: Draft;
  /** Undefined for a new one. */
  assistant?: Assistant;
  models: string[];
  onSaved(assistant: Assistant): void;
  onClose(): void;
}

export function AssistantForm({ first, assistant, models, onSaved, onClose }: Props) {
  const api = useApi();
  const [draft, setDraft] = useState(first);
  const change = (changes: Partial<Draft>): void => setDraft((before) => ({ ...before, ...changes }));
  useLayoutEffect(() => setDraft((before) => ({ ...before, model: before.model || (models[0] ?? "") })), [models[0]]);
  const field = (name: "name" | "model" | "instructions" | "functions") => ({
    value: draft[name],
    onInput: (event: { currentTarget: { value: string } }) => change({ [name]: event.currentTarget.value }),
  });
  const tool = (name: Extract<keyof Draft, `uses${string}`>, title: string, note: string, body: ComponentChildren) => (
    <fieldset class="tool" aria-label={title}>
      <label>
        <input type="checkbox" checked={draft[name]} onChange={() => change({ [name]: !draft[name] })} />
        {title} <span class="muted">{note}</span>
      </label>
      {draft[name] && body}
    </fieldset>
  );

  return (
    <FormDialog
      title={assistant ? "Edit assistant" : "New assistant"}
      action={assistant ? "Save" : "Create"}
      onSubmit={() => saveDraft(api, draft, first, assistant).then(onSaved)}
      onClose={onClose}
    >
      <div class="pair">
        <label>
          Name
          <input placeholder="Data analyst" {...field("name")} />
        </label>
        <label>
          Model
          <input required list="models" {...field("model")} />
        </label>
      </div>
      <datalist id="models">
        {models.map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      <label>
        Instructions
        <textarea rows={3} placeholder="Answer from the attached data, with charts." {...field("instructions")} />
      </label>
      {tool(
        "usesCode",
        "Code interpreter",
        "runs Python on its files",
        <ToolFiles files={draft.codeFiles} onChange={(codeFiles) => change({ codeFiles })} />,
      )}
      {tool(
        "usesSearch",
        "File search",
        "answers from documents, with citations",
        <>
          {draft.hasOlderSearchFiles && <p class="muted small">These are its newest files. The older ones stay.</p>}
          <ToolFiles files={draft.searchFiles} onChange={(searchFiles) => change({ searchFiles })} />
        </>,
      )}
      {tool(
        "usesFunctions",
        "Functions",
        "you answer their calls in the chat",
        <textarea class="json" rows={8} spellcheck={false} aria-label="Definitions" {...field("functions")} />,
      )}
    </FormDialog>
  );
}
