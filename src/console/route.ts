export type View = "notebook" | "playground" | "sandboxes" | "reference";

/** Views live in the fragment, so that every path stays the API's. */
export function linkTo(view: View, ...ids: string[]): string {
  return `#/${[view, ...ids].join("/")}`;
}

export function currentRoute(): string[] {
  return location.hash.split("/").slice(1).filter(Boolean);
}
