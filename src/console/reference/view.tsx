import { useState } from "preact/hooks";
import { useLoaded } from "../api/loading.js";
import { Await, Empty } from "../ui/states.js";
import { groupsOf, type OpenApi } from "./document.js";
import { OperationRow } from "./operation.js";

async function readDocument(): Promise<OpenApi> {
  const response = await fetch("openapi.json").catch(() => undefined);
  if (!response?.ok) throw new Error("The service did not send /openapi.json. Is it still running?");
  return response.json();
}

function Groups({ document, search }: { document: OpenApi; search: string }) {
  const words = search.toLowerCase().split(/\s+/);
  const sections = [...groupsOf(document)].flatMap(([tag, operations]) => {
    const found = operations.filter(({ method, path, summary }) =>
      words.every((word) => `${tag} ${method} ${path} ${summary}`.toLowerCase().includes(word)),
    );
    if (found.length === 0) return [];
    return (
      <section key={tag} class="group" aria-label={tag}>
        <h2>{tag}</h2>
        <div class="card">
          {found.map((operation) => (
            <OperationRow key={operation.method + operation.path} document={document} operation={operation} />
          ))}
        </div>
      </section>
    );
  });
  return sections.length > 0 ? sections : <Empty icon="search" title="No route matches" />;
}

export function ReferenceView() {
  const loaded = useLoaded(readDocument, []);
  const [search, setSearch] = useState("");
  return (
    <main class="scroll" tabIndex={-1}>
      <div class="column wide">
        <header>
          <h1>API reference</h1>
          <p class="muted">
            The routes of this service{loaded.data && `, version ${loaded.data.info.version}`}, from{" "}
            <a href="openapi.json">openapi.json</a>. Send your key as <code>Authorization: Bearer …</code>
          </p>
        </header>
        <input
          type="search"
          aria-label="Search routes"
          placeholder="Search routes"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
        <Await value={loaded}>{(document) => <Groups document={document} search={search} />}</Await>
      </div>
    </main>
  );
}
