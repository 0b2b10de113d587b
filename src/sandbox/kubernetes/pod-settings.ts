import { z } from "zod";
import { messageOf, ThreadboxError } from "../../errors.js";

const texts = z.record(z.string(), z.string());
const object = z.record(z.string(), z.unknown());
const quantity = z.union([z.string(), z.number()]).transform(String);

/** What an operator may add to every pod. None of it can loosen a sandbox. The API server checks the insides. */
const PodSettings = z
  .strictObject({
    labels: texts.refine((labels) => !Object.keys(labels).some((name) => name.startsWith("threadbox.")), {
      error: "names that begin with threadbox. are taken",
    }),
    annotations: texts,
    nodeSelector: texts,
    tolerations: z.array(object),
    affinity: object,
    topologySpreadConstraints: z.array(object),
    priorityClassName: z.string(),
    imagePullSecrets: z.array(z.strictObject({ name: z.string() })),
    imagePullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
    requests: z.strictObject({ memory: quantity, cpu: quantity }).partial(),
  })
  .partial();
export type PodSettings = z.infer<typeof PodSettings>;

export function parsePodSettings(json: string | undefined): PodSettings {
  try {
    return PodSettings.parse(JSON.parse(json || "{}"));
  } catch (cause) {
    const problems =
      cause instanceof z.ZodError && cause.issues.map(({ path, message }) => [...path, message].join(": "));
    const mend = `It takes a JSON object with any of ${Object.keys(PodSettings.shape).join(", ")}.`;
    const problem = problems ? problems.join("; ") : messageOf(cause);
    throw new ThreadboxError("invalid_request", `--pod-settings is wrong: ${problem}. ${mend}`, { cause });
  }
}
