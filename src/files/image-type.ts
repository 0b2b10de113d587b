const SIGNATURES = { png: /^\x89PNG\r\n\cZ\n/, jpeg: /^\xff\xd8\xff/, gif: /^GIF8/, webp: /^RIFF.{4}WEBP/s };

export const SIGNATURE_BYTES = 12;

/** The kind of image that begins with these bytes. */
export function imageTypeOf(start: Buffer): keyof typeof SIGNATURES | undefined {
  const text = start.toString("latin1", 0, SIGNATURE_BYTES);
  return (Object.keys(SIGNATURES) as (keyof typeof SIGNATURES)[]).find((type) => SIGNATURES[type].test(text));
}
