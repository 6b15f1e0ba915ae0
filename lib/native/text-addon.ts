// The addon's functions that scan and format text (native/binding/text.cpp).
import type { Mirror, Pointer, Shape, SparseFacts, Team, View } from './addon';

type Sparse = Pointer<'sparse'>;
type Scanner = Pointer<'scanner'>;

export interface TextAddon {
  createScanner(shape: Shape, indexFields: number, valueFields: number, entries: number, firstLine: number): Scanner;
  scanText(scanner: Scanner, lines: Uint8Array, team: Team): Promise<number>;
  scannedSparse(scanner: Scanner, mirror: Mirror, team: Team): Promise<SparseFacts>;
  scannedColumns(scanner: Scanner, mirror: Mirror, columns: View, team: Team): Promise<void>;
  formatEntries(a: Sparse, begin: number, end: number, lowerOnly: boolean, team: Team): Promise<Uint8Array>;
  countFormattedEntries(a: Sparse, lowerOnly: boolean, team: Team): Promise<number>;
  formatRows(x: View, separator: number, joinParts: boolean, team: Team): Promise<Uint8Array>;
}
