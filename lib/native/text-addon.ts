// The addon's functions that read and write the content of files (native/binding/text.cpp).
import type { Mirror, Pointer, Shape, SparseFacts, Team, View } from './addon';

type Sparse = Pointer<'sparse'>;
type Scanner = Pointer<'scanner'>;

/** Which of the two index arrays holds the start of each line, in place of an index for each entry. */
export enum Compression {
  None,
  Rows,
  Columns,
}

export interface TextAddon {
  createScanner(shape: Shape, indexFields: number, valueFields: number, entries: number, firstLine: number): Scanner;
  scanText(scanner: Scanner, lines: Uint8Array, team: Team): Promise<number>;
  scannedSparse(scanner: Scanner, mirror: Mirror, team: Team): Promise<SparseFacts>;
  scannedColumns(scanner: Scanner, mirror: Mirror, columns: View, team: Team): Promise<void>;
  fromStored(
    shape: Shape,
    by: Compression,
    base: number,
    rows: View,
    columns: View,
    values: View,
    team: Team,
  ): Promise<SparseFacts>;
  mirrorTriangle(triangle: Sparse, mirror: Mirror, team: Team): Promise<SparseFacts>;
  formatEntries(a: Sparse, begin: number, end: number, lowerOnly: boolean, team: Team): Promise<Uint8Array>;
  countFormattedEntries(a: Sparse, lowerOnly: boolean, team: Team): Promise<number>;
  formatRows(x: View, separator: number, joinParts: boolean, team: Team): Promise<Uint8Array>;
}
