// Package iso7816 decodes what passes between a reader and a card: the answer to
// reset, PPS and T=1 blocks of ISO/IEC 7816-3, and the APDUs, status words and
// BER-TLV of ISO/IEC 7816-4.
//
// The Parse functions accept any bytes, do not allocate, and return values that
// alias their input. What a command means is the business of package cardapp.
package iso7816
