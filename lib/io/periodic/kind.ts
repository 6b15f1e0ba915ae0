// Tells the periodic formats from matrices.
import { ResolventError } from '../../native/errors';
import type { Head } from '../text/lines';
import { isAbacusCsr } from './abacus';
import { type WannierKind, wannierKind } from './wannier';

export type TextKind = 'csr' | WannierKind;

export const textKind = (head: Head): TextKind | undefined => (isAbacusCsr(head) ? 'csr' : wannierKind(head));

export const TEXT_FORMATS: Readonly<Record<TextKind, string>> = {
  csr: 'ABACUS CSR',
  hr: 'Wannier90 _hr.dat',
  tb: 'Wannier90 _tb.dat',
  wsvec: 'Wannier90 _wsvec.dat',
};

/** The cause of the error for a periodic file where a matrix is wanted. */
export class PeriodicFile extends ResolventError {
  constructor(format: string) {
    const remedy =
      'give a command --k a,b,c or --supercell A,B,C (or --grid A,B,C for dos and density), or call readPeriodic';
    super('BAD_FILE', `it describes a crystal (${format}), not one matrix; ${remedy}`);
  }
}
