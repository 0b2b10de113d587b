import type { Interpreter } from "../interpreter/interpreter.js";
import { refuseCode, runCode } from "./cell.js";
import type { Call, CodeCall, LoopEvent, LoopRequest, RejectedCall } from "./conversation.js";
import type { Sources } from "./sources.js";

export interface CallContext extends Pick<LoopRequest, "code" | "search" | "signal"> {
  interpreter: Interpreter;
  sources: Sources;
}

/** Makes one call, and returns whether it worked. `begun` is what clients have seen of it already. */
export async function* makeCall(
  { code, search, signal, interpreter, sources }: CallContext,
  call: Call | RejectedCall,
  begun: CodeCall | undefined,
): AsyncGenerator<LoopEvent, { call: Call | RejectedCall; works: boolean }> {
  if (begun && !(call.type === "code" && call.code.startsWith(begun.code))) {
    yield* refuseCode(begun, call.type === "rejected" ? call.problem : 'The arguments must have only one "code".');
    yield { type: "call_done", call: begun };
    return { call: begun, works: false };
  }
  if (call.type === "rejected") return { call, works: false };
  let works = true;
  if (call.type === "code" && code) {
    if (!begun) yield { type: "call_started", call: { ...call, code: "" } };
    const rest = call.code.slice(begun?.code.length ?? 0);
    if (rest) yield { type: "call_delta", text: rest };
    yield { type: "code_running", code: call.code };
    works = yield* runCode(interpreter, code, call, signal);
  } else if (call.type === "search" && search) {
    yield { type: "call_started", call: { ...call } };
    call.results = (await search.search(call.query, signal)).map((passage) => sources.add(passage));
  } else if (call.type === "function") {
    yield { type: "call_started", call: { ...call, arguments: "" } };
    yield { type: "call_delta", text: call.arguments };
  }
  yield { type: "call_done", call };
  return { call, works };
}
