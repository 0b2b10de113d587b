import { type BinaryOperationNode, OperatorNode, PostgresQueryCompiler, PrimitiveValueListNode } from "kysely";
import { toStored } from "./text.js";

const LIST_OPERATORS: Record<string, string> = { in: " = any(", "not in": " <> all(" };

function storedValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(storedValue);
  return typeof value === "string" ? toStored(value) : value;
}

/** Makes PostgreSQL take the queries that SQLite takes. */
export class Compiler extends PostgresQueryCompiler {
  /** A list goes as one array: it may then be empty, and its length does not make a new statement. */
  protected override visitBinaryOperation(node: BinaryOperationNode): void {
    const { leftOperand, operator, rightOperand } = node;
    const opening = OperatorNode.is(operator) ? LIST_OPERATORS[operator.operator] : undefined;
    if (opening && PrimitiveValueListNode.is(rightOperand)) {
      this.visitNode(leftOperand);
      this.append(opening);
      this.appendValue(rightOperand.values);
      this.append(")");
    } else super.visitBinaryOperation(node);
  }

  protected override appendValue(value: unknown): void {
    super.appendValue(storedValue(value));
    // It would be read as the integer that it is compared with, and refused.
    if (typeof value === "number" && !Number.isSafeInteger(value)) this.append("::float8");
  }
}
