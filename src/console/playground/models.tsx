import { ApiError, useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { List } from "../api/types.js";
import { Code } from "../ui/code.js";
import { Empty } from "../ui/states.js";

/** The models on offer. A model server that cannot list its models may still run them, so only a 400 means none. */
export function useModels(): { hasModel: boolean; names: string[] } {
  const api = useApi();
  const { data } = useLoaded(
    () =>
      api.get<List<{ id: string }>>("/models").then(
        (list) => ({ hasModel: true, names: list.data.map(({ id }) => id) }),
        (error) => ({ hasModel: !(error instanceof ApiError && error.status === 400), names: [] }),
      ),
    [],
  );
  return data ?? { hasModel: true, names: [] };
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
