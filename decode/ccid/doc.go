// Package ccid decodes what a host and a CCID smart-card reader say to each other: bulk and
// interrupt messages, control requests (ICCD included), USB descriptors, the framing of serial
// readers, vendor escapes, and the PC/SC part 10 structures behind pinpad commands.
//
// It keeps no state. An answer is read with its command, which the caller supplies in a
// [Context]. Card traffic is located but not decoded: functions that describe a message return
// a view of it. Parsed values alias the bytes they were parsed from.
package ccid
