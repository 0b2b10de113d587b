import { S3Client, S3ServiceException } from "@aws-sdk/client-s3";
import { messageOf, systemCodeOf } from "../../../errors.js";
import { BlobOutage } from "../blobs.js";
import { retrying } from "../retry.js";

/** A server that neither sends nor takes a byte for this long is taken to be away. */
export const SILENCE_MS = 10_000;

const CHECK_KEY = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
/** By the error's name. Source: "List of error codes" in the Amazon S3 API reference, and the SDK's providers. */
const ADVICE: Record<string, string> = {
  NoSuchBucket: "Create the bucket, or correct --blob-url.",
  InvalidAccessKeyId: CHECK_KEY,
  SignatureDoesNotMatch: CHECK_KEY,
  CredentialsProviderError: CHECK_KEY,
  AccessDenied:
    "The bucket must exist, and these credentials must be allowed to list it, and to get, put and delete its objects.",
  PermanentRedirect: "Set AWS_REGION to the bucket's region.",
  AuthorizationHeaderMalformed: "Set AWS_REGION to the bucket's region.",
};

/** Tenants read its message, so only `detail` tells of the bucket. */
export class BucketFault extends BlobOutage {
  readonly detail: string;

  constructor(cause: unknown) {
    super(cause);
    const name = cause instanceof Error ? cause.name : "";
    const what =
      cause instanceof S3ServiceException ? `${name}: ${cause.message}` : messageOf(cause) || systemCodeOf(cause);
    this.detail = `${what?.replace(/\.$/, "")}. ${ADVICE[name] ?? "Check AWS_ENDPOINT_URL and AWS_REGION."}`;
  }
}

export function statusOf(error: unknown): number | undefined {
  return error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
}

/** The SDK sets its clock by a refusal for skew. */
function mayPass(error: unknown): boolean {
  const status = statusOf(error) ?? 500;
  return (
    status >= 500 ||
    status === 429 ||
    ["RequestTimeout", "BadDigest", "RequestTimeTooSkewed"].includes((error as Error).name)
  );
}

/** Makes a request, with retries. It is given up when it has not called `progress` for a while. */
export function request<T>(
  send: (options: { abortSignal: AbortSignal }, progress: () => void) => Promise<T>,
  silenceMs = SILENCE_MS,
): Promise<T> {
  const attempt = async (): Promise<T> => {
    const abort = new AbortController();
    const watchdog = setTimeout(() => abort.abort(), silenceMs);
    try {
      return await send({ abortSignal: abort.signal }, () => watchdog.refresh());
    } catch (error) {
      throw abort.signal.aborted ? new Error(`It gave no answer for ${silenceMs / 1000} seconds`) : error;
    } finally {
      clearTimeout(watchdog);
    }
  };
  return retrying(attempt, mayPass).catch((cause) => Promise.reject(new BucketFault(cause)));
}

/** The SDK finds credentials, the region and the endpoint in its usual places. */
export async function connect(env: NodeJS.ProcessEnv): Promise<S3Client> {
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  const configured = await new S3Client().config.region().catch(() => undefined);
  // Or slow downloads would take all 50 connections.
  const agent = { maxSockets: Number.POSITIVE_INFINITY };
  return new S3Client({
    region: configured ?? (env.AWS_DEFAULT_REGION || "us-east-1"),
    // Other servers seldom have a host name for each bucket.
    forcePathStyle: Boolean(endpoint && !/\.amazonaws\.com(\.cn)?(:\d+)?\/?$/.test(endpoint)),
    // The SDK cannot send a stream twice, so `request` does the retrying.
    maxAttempts: 1,
    // Not every server knows these checksums.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    // It would warn on the console of each upload that it cannot retry.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  });
}
