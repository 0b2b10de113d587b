import { messageOf } from "../../errors.js";
import { type Api, ApiError, useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { List } from "../api/types.js";
import { Code } from "../ui/code.js";
import { Empty } from "../ui/states.js";

interface Models {
  hasModel: boolean;
  names: string[];
  /** Why the model server did not list its models. It may still run them. */
  fault?: string;
}

async function readModels(api: Api): Promise<Models> {
  const names = (await api.get<List<{ id: string }>>("/models")).data.map(({ id }) => id);
  // Under --model, every name leads to that one model.
  const used =
    names[0] && (await api.get<{ id: string }>(`/models/${encodeURIComponent(names[0])}`).catch(() => undefined));
  return { hasModel: true, names: used && used.id !== names[0] ? [used.id] : names };
}

/** Undefined while they load. Only a 400 means that no model is set. */
export function useModels(): Models | undefined {
  const api = useApi();
  const refused = (error: unknown): Models =>
    error instanceof ApiError && error.status === 400
      ? { hasModel: false, names: [] }
      : { hasModel: true, names: [], fault: messageOf(error) };
  return useLoaded(() => readModels(api).catch(refused), []).data;
}

export function NoModel() {
  return (
    <Empty icon="playground" title="No model is set">
      <p>An assistant needs a language model. Start the service again with any OpenAI-compatible chat API:</p>
      <Code code={"threadbox serve \\\n  --model-url http://127.0.0.1:11434/v1 \\\n  --model qwen3"} />
      <p class="small">
        In a checkout, put the flags after <code>npm start --</code>. If the API wants a key, set{" "}
        <code>THREADBOX_MODEL_KEY</code>. The notebook works without a model.
      </p>
    </Empty>
  );
}
