import type { AssistantTurn, Turn } from "../../../model/conversation.js";
import { tokensOf, withoutState } from "../../../model/fitting.js";
import { takingTurns } from "../../../next-turn.js";
import type { Database } from "../../../store/schema.js";
import { type Content, modelPart } from "../content.js";
import { messagesOf } from "../messages.js";
import { type Run, type RunStep, stepOf } from "./records.js";

const MESSAGES_AT_A_TIME = 20;

function turnOf(role: "user" | "assistant", content: Content[]): Turn {
  if (role === "user") return { role, content: content.map(modelPart) };
  return {
    role,
    text: content.flatMap((part) => (part.type === "text" ? [part.text.value] : [])).join("\n\n"),
    calls: [],
  };
}

/** Without the calls that a run's end cut off before they had a result. */
function finishedCalls({ status, calls }: RunStep): AssistantTurn["calls"] {
  return status === "completed" ? calls : calls.filter((call) => call.type === "code" && call.outputs.length > 0);
}

function withState(turn: AssistantTurn, step: RunStep | undefined): AssistantTurn {
  return step?.turn_state ? { ...turn, state: JSON.parse(step.turn_state) } : turn;
}

function callTurns(steps: RunStep[]): AssistantTurn[] {
  const turns = steps.map((step) => withState({ role: "assistant", text: "", calls: finishedCalls(step) }, step));
  return turns.filter(({ calls }) => calls.length > 0);
}

/** A message's turn and those of the tool calls after it. A run's text and its next calls were one reply. */
function turnsFrom(messageId: string, said: Turn, steps: RunStep[]): Turn[] {
  const own = steps.find(({ message_id }) => message_id === messageId);
  if (said.role !== "assistant" || !own) return [said, ...callTurns(steps)];
  const [next, ...later] = callTurns(steps);
  return next ? [{ ...next, text: said.text }, ...later] : [withState(said, own)];
}

/** The end of the run's thread as the model sees it: a little more than `tokens`, or all of a shorter one. */
export async function readHistory(db: Database, run: Run, tokens: number): Promise<Turn[]> {
  const { type, last_messages } = run.settings.truncation_strategy ?? {};
  const steps = db.selectFrom("run_steps").where("thread_key", "=", run.thread_key);
  const groups: Turn[][] = [];
  let messagesLeft = (type === "last_messages" && last_messages) || Number.POSITIVE_INFINITY;
  let tokensLeft = tokens;
  let hasQuestion = false;
  let bound = Number.MAX_SAFE_INTEGER;
  const giveWay = takingTurns();
  // One at a time, since each may hold megabytes of logs.
  const stepsAfter = async (seq: number): Promise<RunStep[]> => {
    const between = steps.where("after_message", ">=", seq).where("after_message", "<", bound);
    const found: RunStep[] = [];
    for (const key of await between.select("seq").orderBy("seq").execute()) {
      found.push(...(await steps.selectAll().where("seq", "=", key.seq).execute()).map(stepOf));
      await giveWay();
    }
    return found;
  };
  for (;;) {
    const older = messagesOf(db, run.thread_key).where("seq", "<", bound).orderBy("seq", "desc");
    const rows = await older.limit(MESSAGES_AT_A_TIME).execute();
    for (const { seq, id, role, content, run_id } of rows) {
      const turns = turnsFrom(id, turnOf(role, JSON.parse(content)), await stepsAfter(seq));
      await giveWay();
      groups.push(turns);
      bound = seq;
      hasQuestion ||= role === "user";
      if (run_id !== run.id) messagesLeft--;
      for (const turn of turns) tokensLeft -= tokensOf(withoutState(turn));
      if (messagesLeft <= 0 || (tokensLeft < 0 && hasQuestion)) return groups.reverse().flat();
    }
    if (rows.length < MESSAGES_AT_A_TIME) break;
  }
  // Before the first message there are only this run's calls, or those for messages that have been deleted.
  const own = (await stepsAfter(0)).filter(({ run_key }) => run_key === run.seq);
  return [...callTurns(own), ...groups.reverse().flat()];
}
