import type { V1LabelSelector, V1NetworkPolicy } from "@kubernetes/client-node";
import { ROLE_LABEL } from "./specification.js";

type Labels = Record<string, string>;

function selects({ matchLabels = {}, matchExpressions = [] }: V1LabelSelector, labels: Labels): boolean {
  return (
    Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
    matchExpressions.every(({ key, operator, values }) => {
      const isThere = operator.endsWith("In") ? values?.some((value) => labels[key] === value) : key in labels;
      return Boolean(isThere) === (operator === "In" || operator === "Exists");
    })
  );
}

/**
 * What is wrong with a namespace's policies for pods with these labels, if anything. Policies add up, so one that lets
 * every pod reach DNS or the internet undoes another that allows nothing, and a call to one listener would not show it.
 */
export function faultOf(policies: V1NetworkPolicy[], labels: Labels): string | undefined {
  const own = policies.filter(({ spec }) => selects(spec?.podSelector ?? {}, labels));
  for (const type of ["Egress", "Ingress"] as const) {
    const direction = type === "Egress" ? "egress" : "ingress";
    const applying = own.filter(({ spec }) => spec?.policyTypes?.includes(type));
    if (applying.length === 0) {
      const mend = `Add one that selects ${ROLE_LABEL}=sandbox, has the types Ingress and Egress, and allows nothing.`;
      return `No NetworkPolicy denies sandboxes all ${direction}. ${mend}`;
    }
    const open = applying.find(({ spec }) => spec?.[direction]?.length)?.metadata?.name;
    if (open)
      return `The NetworkPolicy ${open} allows sandboxes some ${direction}. Make it leave out ${ROLE_LABEL}=sandbox.`;
  }
}
