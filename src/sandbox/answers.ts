import { buffer } from "node:stream/consumers";
import { takingTurns } from "../next-turn.js";
import type { Channel } from "./channel.js";
import { violation } from "./fault.js";
import { MAX_DISPLAYS, MAX_FORMS_BYTES, MAX_IMAGE_BYTES, outputAllowance, type SandboxLimits } from "./limits.js";
import type { Message, MessageOf } from "./protocol.js";

/** Takes a cell's output. None of these may throw; `data` can be left unread. */
export interface OutputSink {
  log(bytes: Buffer): void;
  /** The sandbox left out this many bytes here. */
  gap(bytes: number): void;
  image(data: AsyncIterable<Buffer>): Promise<void>;
  /** Rich forms, unchecked, of the output from here up to `displayed`. */
  display(forms: Buffer): void;
  displayed(): void;
}

export type Change = MessageOf<"directory" | "symlink" | "removed" | "skipped">;

/** Takes what has changed in /mnt/data, on the same terms. */
export interface ChangeSink {
  file(file: MessageOf<"file">, data: AsyncIterable<Buffer>): Promise<void>;
  change(change: Change): void;
}

/** Reads a cell's output up to its end, holding the sandbox to every limit that its supervisor should keep. */
export async function readOutput(
  channel: Channel,
  limits: SandboxLimits,
  sink: OutputSink,
): Promise<MessageOf<"ended">> {
  const { live, tail } = outputAllowance(limits);
  let logBytes = live + tail;
  let images = limits.maxImages;
  const forms = { count: MAX_DISPLAYS, bytes: MAX_FORMS_BYTES, isOpen: false };
  for (;;) {
    const message = await channel.receive();
    switch (message.type) {
      case "log":
        logBytes -= message.body.length;
        if (logBytes < 0) throw violation("more output than its limit allows");
        sink.log(message.body);
        break;
      case "gap":
        sink.gap(message.bytes);
        break;
      case "image":
        if (--images < 0) throw violation("more images than its limit allows");
        // The kept end of the text is sent before each image.
        logBytes += tail;
        await channel.receiveData({ bytes: MAX_IMAGE_BYTES }, (data) => sink.image(data));
        break;
      case "display":
        if (--forms.count < 0) throw violation("more displays than its limit allows");
        await channel.receiveData(forms, async (data) => sink.display(await buffer(data)));
        forms.isOpen = true;
        break;
      case "displayed":
        if (!forms.isOpen) throw violation("the end of a display that had not begun");
        forms.isOpen = false;
        sink.displayed();
        break;
      case "ended":
        return message;
      default:
        throw violation(`"${message.type}" in the middle of a cell`);
    }
  }
}

/** Reads changes to /mnt/data up to the message `last`. */
export async function readChanges<Last extends "done" | "snapshot">(
  channel: Channel,
  limits: SandboxLimits,
  sink: ChangeSink,
  last: Last,
): Promise<MessageOf<Last>> {
  const budget = { bytes: limits.storage };
  // Every entry may be removed and another made, and a few reported as skipped.
  const allowance = { entries: limits.maxFiles, others: 2 * limits.maxFiles + 100 };
  const giveWay = takingTurns();
  for (;;) {
    await giveWay();
    const message: Message = await channel.receive();
    if (message.type === last) return message as MessageOf<Last>;
    const kind = message.type === "removed" || message.type === "skipped" ? "others" : "entries";
    if (--allowance[kind] < 0) throw violation("more files than its limit allows");
    switch (message.type) {
      case "file":
        await channel.receiveData(budget, (data) => sink.file(message, data));
        break;
      case "directory":
      case "symlink":
      case "removed":
      case "skipped":
        sink.change(message);
        break;
      default:
        throw violation(`"${message.type}" among the changed files`);
    }
  }
}
