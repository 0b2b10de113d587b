import type { ComponentChildren } from "preact";

interface Props<Row> {
  label: string;
  rows: Row[];
  /** What each column shows of a row, by its heading. */
  columns: Record<string, (row: Row) => ComponentChildren>;
  keyOf(row: Row): string;
}

/** In a narrow window each row becomes a list, labelled from `data-label`. */
export function Table<Row>({ label, rows, columns, keyOf }: Props<Row>) {
  return (
    <table class="table" aria-label={label}>
      <thead>
        <tr>
          {Object.keys(columns).map((heading) => (
            <th key={heading}>{heading}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {Object.entries(columns).map(([heading, show]) => (
              <td key={heading} data-label={heading}>
                {show(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
