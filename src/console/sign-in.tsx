import { useState } from "preact/hooks";
import { Api } from "./api/client.js";
import logo from "./logo.svg";
import { Form } from "./ui/form.js";
import { Notice } from "./ui/states.js";

export function SignIn({ wasRefused, onKey }: { wasRefused: boolean; onKey(key: string): void }) {
  const [typed, setTyped] = useState("");
  const submit = async (): Promise<void> => {
    const key = typed.trim();
    if (/[^\x21-\x7e]/.test(key)) throw new Error("An API key has only ASCII characters, and no spaces.");
    await new Api(key).get("/threads?limit=1");
    onKey(key);
  };
  return (
    <main class="sign-in">
      <div class="card">
        <img src={logo} alt="" width={44} height={44} />
        <h1>Sign in to threadbox</h1>
        <p class="muted">Open the link that the service printed when it started, or paste an API key.</p>
        {wasRefused && <Notice tone="warn">That key no longer works. A link lasts until the service stops.</Notice>}
        <Form action="Sign in" onSubmit={submit}>
          <label>
            API key
            <input
              type="password"
              required
              autocomplete="off"
              placeholder="tbx-…"
              value={typed}
              onInput={(event) => setTyped(event.currentTarget.value)}
            />
          </label>
        </Form>
        <p class="muted small">
          <code>threadbox keys create</code> makes a key. This tab keeps it until you close it.
        </p>
      </div>
    </main>
  );
}
