import type { V1NetworkPolicySpec } from "@kubernetes/client-node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ThreadboxError } from "../../../src/errors.js";
import { parseQuantity } from "../../../src/sandbox/kubernetes/inspection.js";
import { parsePodSettings } from "../../../src/sandbox/kubernetes/pod-settings.js";
import { faultOf } from "../../../src/sandbox/kubernetes/policies.js";
import { imageForPods, parseProbeAddress } from "../../../src/setup/kubernetes.js";

const SEEDED = { seed: 15, numRuns: 300 };

test("a quantity is read in each form that the API server writes, and anything else is no limit", () => {
  const units = fc.constantFrom<[string, number]>(
    ["m", 1e-3],
    ["", 1],
    ["k", 1e3],
    ["G", 1e9],
    ["Ki", 1024],
    ["Gi", 2 ** 30],
  );
  const holds = (count: number, [suffix, size]: [string, number]) => {
    expect(parseQuantity(`${count}${suffix}`)).toBeCloseTo(count * size);
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 1e6 }), units, holds), SEEDED);
  for (const text of [undefined, "", "0", "-1", "Gi", "2 Gi"]) expect(parseQuantity(text)).toBeUndefined();
});

test("--probe-address takes an address, a port or both, and refuses all else", () => {
  const holds = (host: string, port: number) => {
    fc.pre(!["::", "0.0.0.0"].includes(host));
    const written = host.includes(":") ? `[${host}]` : host;
    expect([`${written}:${port}`, written, `:${port}`].map(parseProbeAddress)).toEqual([
      { host, port },
      { host },
      { port },
    ]);
  };
  fc.assert(fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), fc.integer({ min: 1, max: 65_535 }), holds), SEEDED);
  for (const text of ["8081", "host:1", ":65536", "1.2.3:1", "[x]", "::1", "0.0.0.0:1", "[::]"]) {
    expect(() => parseProbeAddress(text), text).toThrow(/--probe-address cannot be/);
  }
});

test("--pod-settings takes nothing that could loosen a sandbox, and says what is wrong", () => {
  expect(parsePodSettings('{"requests": {"cpu": 1}}')).toEqual({ requests: { cpu: "1" } });
  expect(() => parsePodSettings('{"hostNetwork": true}')).toThrow(/hostNetwork.*any of labels/);
  expect(() => parsePodSettings('{"labels": {"threadbox.role": "control"}}')).toThrow(/are taken/);
  const holds = (text: string) => {
    try {
      expect(parsePodSettings(text)).toEqual({});
    } catch (error) {
      expect(error).toBeInstanceOf(ThreadboxError);
    }
  };
  fc.assert(fc.property(fc.oneof(fc.json(), fc.string()), holds), SEEDED);
});

test.each([undefined, "standard", "full"])("pods cannot use the image %s, which is in no registry", (image) => {
  expect(() => imageForPods({ image })).toThrow(/needs --image/);
});

const DENY = { podSelector: { matchLabels: { role: "sandbox" } }, policyTypes: ["Ingress", "Egress"] };
const allowing = (operator: string, key: string, values?: string[]): V1NetworkPolicySpec => ({
  podSelector: { matchExpressions: [{ key, operator, values }] },
  policyTypes: ["Egress"],
  egress: [{}],
});

test.each<[string, V1NetworkPolicySpec[], RegExp]>([
  ["one that denies all", [DENY], /^$/],
  ["one for every pod", [{ ...DENY, podSelector: {} }], /^$/],
  ["one for other pods", [{ ...DENY, podSelector: { matchLabels: { role: "web" } } }], /denies sandboxes all egress/],
  ["one for egress alone", [{ ...DENY, policyTypes: ["Egress"] }], /denies sandboxes all ingress/],
  ["a second that lets callers in", [DENY, { ...DENY, ingress: [{}] }], /policy-1 allows sandboxes some ingress/],
  ["a second that names sandboxes", [DENY, allowing("In", "role", ["sandbox"])], /policy-1 allows/],
  ["a second that leaves sandboxes out", [DENY, allowing("NotIn", "role", ["sandbox"])], /^$/],
  ["a second that leaves others out", [DENY, allowing("NotIn", "team", ["a"])], /policy-1 allows/],
  ["a second for pods with a role", [DENY, allowing("Exists", "role")], /policy-1 allows/],
  ["a second for pods without one", [DENY, allowing("DoesNotExist", "role")], /^$/],
])("network policies are judged together: %s", (_, specs, fault) => {
  const policies = specs.map((spec, index) => ({ metadata: { name: `policy-${index}` }, spec }));
  expect(faultOf(policies, { role: "sandbox" }) ?? "").toMatch(fault);
});
