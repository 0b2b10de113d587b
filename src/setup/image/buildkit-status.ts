type Fields = Map<number, Buffer[]>;

const [VARINT, DELIMITED] = [0, 2];
/** Field numbers. Source: BuildKit's api/services/control/control.proto. */
const STATUS = { vertexes: 1, logs: 3 };
const VERTEX = { name: 3, started: 5, completed: 6 };
const LOG = { message: 4 };

/** The texts and inner messages of a protobuf message. Numbers are passed over, and anything else ends it. */
function fieldsOf(message: Buffer): Fields {
  const fields: Fields = new Map();
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let weight = 1; at < message.length; weight *= 128) {
      const byte = message.readUInt8(at++);
      value += (byte & 127) * weight;
      if (byte < 128) break;
    }
    return value;
  };
  while (at < message.length) {
    const key = varint();
    if (key % 8 !== VARINT && key % 8 !== DELIMITED) break;
    const size = varint();
    if (key % 8 === VARINT) continue;
    const number = Math.floor(key / 8);
    fields.set(number, [...(fields.get(number) ?? []), message.subarray(at, at + size)]);
    at += size;
  }
  return fields;
}

/** The steps that one of BuildKit's reports shows as running, and what steps printed. dockerode's reader garbles that. */
export function readBuildKitStatus(report: Buffer): { running: string[]; output: string } {
  const status = fieldsOf(report);
  const all = (number: number): Fields[] => (status.get(number) ?? []).map(fieldsOf);
  const running = all(STATUS.vertexes).filter((step) => step.has(VERTEX.started) && !step.has(VERTEX.completed));
  return {
    running: running.map((step) => step.get(VERTEX.name)?.join("") ?? ""),
    output: Buffer.concat(all(STATUS.logs).flatMap((log) => log.get(LOG.message) ?? [])).toString(),
  };
}
