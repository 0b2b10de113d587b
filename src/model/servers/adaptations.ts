import * as changes from "./changes.js";
import { type Change, withParameters } from "./changes.js";
import { ECHOED_FIELDS } from "./echo.js";
import { isOverflow } from "./overflow.js";
import type { Parameters, Prompt } from "./prompt.js";

/** A change that a model's requests need. */
export interface Adaptation {
  /** What is done, for the operator. It also tells adaptations apart. */
  note: string;
  change: Change;
  /** The fault was this conversation's, so the change is not kept for others. */
  isLocal?: boolean;
  /** The requests that it is for, if not all. */
  holdsFor?(prompt: Prompt): boolean;
}

/** Reads a refusal, and proposes an adaptation if it is of its kind. */
type Rule = (said: string, prompt: Prompt) => Adaptation | undefined;

/** That a thing is not wanted at all. A value out of range is its sender's to mend, and teaches nothing. */
const UNWANTED =
  /unsupported|(not|n't) (\w+ )?(support|allowed|permitted|enabled|accept)|unknown|unrecognized|unexpected|extra_forbidden|extra inputs|deprecated|only (the default|[\d.]+ is allowed)|must be verified|incompatible|please remove/i;

function when(pattern: RegExp, note: string, change: Change, isLocal?: boolean): Rule {
  return (said) => (pattern.test(said) ? { note, change, isLocal } : undefined);
}

/** Servers write `top_p` as `topP` too, and `reasoning_effort` as `reasoning.effort`. */
function unwanted(name: string, change: Change, alias?: RegExp): Rule {
  const named = new RegExp(`\\b${name.replaceAll("_", "[_. ]?")}\\b`, "i");
  const isMeant = (said: string): boolean => (named.test(said) && UNWANTED.test(said)) || Boolean(alias?.test(said));
  return (said) => (isMeant(said) ? { note: `${name} is left out`, change } : undefined);
}

/** A refusal that names the value, such as an effort of `xhigh`, says nothing of other values. */
function optional(name: keyof Parameters, alias?: RegExp): Rule {
  const rule = unwanted(name, (prompt) => withParameters(prompt, { [name]: undefined }), alias);
  return (said, prompt) => {
    const [found, value] = [rule(said, prompt), prompt.parameters[name]];
    if (!found || typeof value !== "string" || !said.split(/\W+/).includes(value)) return found;
    return { ...found, note: `${name} ${value} is left out`, holdsFor: ({ parameters }) => parameters[name] === value };
  };
}

function thinkingOf({ parameters: { reasoning_effort: effort } }: Prompt): string {
  return effort === undefined ? "" : effort === "none" ? " without reasoning" : " with reasoning";
}

/** OpenAI, Anthropic and DeepSeek refuse some things only while the model reasons. */
function byThinking(rule: Rule): Rule {
  return (said, prompt) => {
    const [found, thinking] = [rule(said, prompt), thinkingOf(prompt)];
    return found && { ...found, note: found.note + thinking, holdsFor: (other) => thinkingOf(other) === thinking };
  };
}

const capReply: Rule = (said, { parameters }) => {
  if (!/max_?(completion_|output_?)?tokens/i.test(said) || /context (length|limit)|input.? tokens/i.test(said)) return;
  // The numbers are then this prompt's, and no cap of the model's.
  if (/\bprompt\b/i.test(said) && isOverflow(said)) return;
  const asked = parameters.max_tokens ?? 0;
  const numbers = said.match(/(?<![\w-])\d{3,7}\b/g)?.map(Number) ?? [];
  const cap = Math.max(...numbers.filter((number) => number < asked)) - (/exclusive/.test(said) ? 1 : 0);
  if (cap < 512) return;
  const change: Change = (prompt) =>
    withParameters(prompt, { max_tokens: prompt.parameters.max_tokens && Math.min(prompt.parameters.max_tokens, cap) });
  return { note: `a reply may have ${cap} tokens`, change };
};

const otherEffort: Rule = (said, { parameters: { reasoning_effort: refused } }) => {
  const isAboutValue = refused && /reasoning[_. ]?(effort|value)/i.test(said) && !/function tools/i.test(said);
  const nearest = isAboutValue ? changes.nearestEffort(refused, said) : undefined;
  if (!nearest) return;
  const change: Change = (prompt) =>
    prompt.parameters.reasoning_effort === refused ? withParameters(prompt, { reasoning_effort: nearest }) : prompt;
  return { note: `reasoning_effort ${refused} is sent as ${nearest}`, change };
};

/**
 * In the order in which they are tried, and applied. Nothing here drops `tools`, `response_format` or a limit on
 * tokens, since the answer would then mean something else.
 */
export const RULES: Rule[] = [
  // OpenAI "supports at most 16384 completion tokens"; Anthropic, DeepSeek and Groq state their caps too.
  capReply,
  // OpenAI's reasoning models.
  when(
    /\buse .?max_completion_tokens|max_tokens.{0,30}(unsupported|not supported|deprecated)|unsupported.{0,20}max_tokens/i,
    "max_tokens is sent as max_completion_tokens",
    (prompt) => withParameters(prompt, { max_tokens: undefined, max_completion_tokens: prompt.parameters.max_tokens }),
  ),
  // OpenAI; Ollama openai/openai.go
  otherEffort,
  // laurent22/joplin#16451, openai/openai-openapi#541
  when(
    /tools with reasoning_effort/i,
    "reasoning is turned off beside tools (--model-api responses keeps it on)",
    (prompt) => (prompt.tools.length > 0 ? withParameters(prompt, { reasoning_effort: "none" }) : prompt),
  ),
  // Claude 4.1 and later.
  when(
    /temperature.*top_p.*both|both.*temperature.*top_p/i,
    "only one of temperature and top_p is sent",
    changes.oneSampler,
  ),
  // lmstudio-ai/lmstudio-bug-tracker#670
  when(/tool_choice.*(object|string)/i, "a forced tool is offered alone", changes.choiceByOffer),
  // DeepSeek and Kimi while they think.
  byThinking(when(/tool[_ ]choice/i, "tool_choice is put in words", changes.choiceInWords)),
  // Mistral: openai/openai-agents-python#442
  optional("stream_options", /stream_options|include_usage/),
  // OpenAI, to an organisation that it has not verified; Bedrock's Llama beside tools.
  when(
    /verified to stream|'stream' does not support|stream(ing)? is not supported|in streaming mode/i,
    "replies are not streamed",
    (prompt) => withParameters(prompt, { stream: false, stream_options: undefined }),
  ),
  optional("parallel_tool_calls"),
  // OpenAI's reasoning models, Kimi.
  byThinking(optional("temperature")),
  byThinking(optional("top_p")),
  // Gemini names neither.
  byThinking(optional("presence_penalty", /penalty is not enabled/i)),
  byThinking(optional("frequency_penalty", /penalty is not enabled/i)),
  optional("verbosity"),
  optional("reasoning_summary"),
  optional("reasoning_context"),
  // Ollama server/routes.go
  optional("reasoning_effort", /does not support thinking/),
  // OpenAI's models that do not reason.
  optional("include", /encrypted content is not supported/i),
  // llama.cpp's models/templates: Gemma 2; Llama 3; Mistral. Also OpenAI's o1-mini, and Gemma on Google's API.
  when(
    /system (role|message)s? (is |are )?not supported|not support 'system'|developer instruction is not enabled/i,
    "instructions go in the first user message",
    changes.systemAsUser,
  ),
  when(/only supports single tool.calls/i, "parallel calls are shown one after another", changes.oneCallEach),
  when(/tool.call.ids?\b.*length (of )?9/i, "call ids are cut to nine characters", changes.shortIds),
  // Templates that take the content for a string: QwQ, Devstral.
  when(
    /NoneType|\bNone'? has no|content.{0,40}\bnull\b/,
    "a call's empty text is sent as a string",
    changes.eachReply((message) => ({ ...message, text: message.text ?? "" })),
  ),
  // After a change of key, or of provider behind a router: agno-agi/agno#8794
  when(
    /invalid_encrypted_content|(invalid|corrupted) (thought )?.?signature|signature is not valid|required (following|'reasoning') item/i,
    "earlier reasoning is left out",
    changes.eachEcho(() => ({})),
    true,
  ),
  // A server that sends a field, and will not have it back.
  ...ECHOED_FIELDS.map((name) =>
    unwanted(
      name,
      changes.eachEcho(({ [name]: _, ...rest }) => rest),
    ),
  ),
  // For turns that another model made. langroid/langroid#969; earendil-works/pi#3636
  when(/missing a thought.signature/i, "unsigned calls get a placeholder signature", changes.placeholderSignatures),
  when(
    /reasoning_content.*(passed back|missing)|missing.*reasoning_content/i,
    "turns without reasoning get a blank one",
    changes.placeholderReasoning,
  ),
];

/** Ollama's request type has no `tool_choice` (openai/openai.go), so it is found out by its reply. */
export const WITHHOLD_TOOLS: Adaptation = {
  note: "tools are withheld under tool_choice none",
  change: changes.noneByOffer,
};
