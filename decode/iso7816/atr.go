package iso7816

import (
	"bytes"
	"iter"
	"math/bits"
)

const (
	directConvention  = 0x3B
	inverseConvention = 0x3F
	// maxATRLength is TS and 32 more bytes (ISO/IEC 7816-3 clause 8.2.1).
	maxATRLength = 33
	// globalBytes is the T that announces more global bytes and is no protocol.
	globalBytes = 15
)

// role is what an interface byte stands for, which follows from its place.
type role uint8

const (
	roleNone role = iota
	roleSpeed
	roleVPP
	roleGuardTime
	roleSpecificMode
	roleVPPFine
	roleWI
	roleIFSC
	roleBlockTimes
	roleErrorCode
	roleClasses
	roleSPU
	roleNext
	roleCount
)

// The four interface bytes of a group, in the order in which they are sent.
const (
	letterA = iota
	letterB
	letterC
	letterD
)

// interfaceByte is one TAi, TBi, TCi or TDi.
type interfaceByte struct {
	offset, letter, group int
	// protocol is the T of the TD that announced the byte.
	protocol int
	role     role
}

// ATR is an answer to reset. Its methods return the standard's default for a byte that is absent.
type ATR struct {
	data    []byte
	values  [roleCount]byte
	present uint16
	// indicated has a bit for each T in a TD, and first is that of TD1.
	indicated uint16
	first     byte
	// historicalAt is where the historical bytes begin, which may be past the end.
	historicalAt int
}

// ParseATR reads an ATR, or as much of one as there is.
func ParseATR(data []byte) ATR {
	a := ATR{data: data, historicalAt: 2}
	if !a.hasTS() || len(data) < 2 {
		return a
	}
	a.historicalAt += bits.OnesCount8(data[1] >> 4)
	for b := range interfaceBytes(data) {
		value := data[b.offset]
		a.values[b.role], a.present = value, a.present|1<<b.role
		if b.role == roleNext {
			if b.group == 1 {
				a.first = value & 15
			}
			a.indicated |= 1 << (value & 15)
			a.historicalAt += bits.OnesCount8(value >> 4)
		}
	}
	return a
}

// interfaceBytes yields those that are in data, which must hold T0.
func interfaceBytes(data []byte) iter.Seq[interfaceByte] {
	return func(yield func(interfaceByte) bool) {
		var taken uint16
		offset, indicator := 2, data[1]
		for group := 1; ; group++ {
			for letter := letterA; letter <= letterD; letter++ {
				if indicator&(0x10<<letter) == 0 {
					continue
				}
				b := interfaceByte{offset: offset, letter: letter, group: group, protocol: int(indicator & 15)}
				// Only the first TA, TB and TC for a protocol are defined.
				if r := b.place(); r == roleNext || taken&(1<<r) == 0 {
					b.role, taken = r, taken|1<<r
				}
				if offset >= len(data) || !yield(b) {
					return
				}
				offset++
			}
			if indicator&0x80 == 0 {
				return
			}
			indicator = data[offset-1]
		}
	}
}

// place follows ISO/IEC 7816-3 clauses 8.2.3, 8.3 and 11.4.
func (b interfaceByte) place() role {
	switch {
	case b.letter == letterD:
		return roleNext
	case b.group == 1:
		return roleSpeed + role(b.letter)
	case b.group == 2:
		return roleSpecificMode + role(b.letter)
	case b.protocol == 1:
		return roleIFSC + role(b.letter)
	case b.protocol == globalBytes && b.letter != letterC:
		return roleClasses + role(b.letter)
	}
	return roleNone
}

func (a ATR) has(r role) bool { return a.present&(1<<r) != 0 }

func (a ATR) value(r role, absent byte) byte {
	if a.has(r) {
		return a.values[r]
	}
	return absent
}

func (a ATR) hasTS() bool {
	return len(a.data) > 0 && (a.data[0] == directConvention || a.data[0] == inverseConvention)
}

// hasTCK reports whether a check byte is due: it is unless T=0 alone is indicated (clause 8.2.5).
func (a ATR) hasTCK() bool { return a.indicated&^1 != 0 }

func (a ATR) historicalCount() int {
	if !a.hasTS() || len(a.data) < 2 {
		return 0
	}
	return int(a.data[1] & 15)
}

func (a ATR) historical() []byte {
	return a.data[min(a.historicalAt, len(a.data)):min(a.historicalAt+a.historicalCount(), len(a.data))]
}

// Length returns the number of bytes that T0 and the TDs announce. While a TD is missing, it is a lower bound.
func (a ATR) Length() int {
	switch {
	case a.bareMemoryHeader():
		return memoryHeaderLength
	case a.hasTCK():
		return a.historicalAt + a.historicalCount() + 1
	}
	return a.historicalAt + a.historicalCount()
}

// Inverse reports whether TS announces the inverse convention.
func (a ATR) Inverse() bool { return len(a.data) > 0 && a.data[0] == inverseConvention }

// Offers reports whether the card offers T=protocol.
func (a ATR) Offers(protocol int) bool {
	if protocol < 0 || protocol >= globalBytes {
		return false
	}
	return a.indicated&(1<<protocol) != 0 || protocol == a.firstOffered()
}

func (a ATR) firstOffered() int {
	if a.first == globalBytes {
		return 0
	}
	return int(a.first)
}

// DefaultProtocol returns the T in force without a PPS: that of TA2 in specific mode, or else the first offered.
func (a ATR) DefaultProtocol() int {
	if a.SpecificMode() {
		return int(a.values[roleSpecificMode] & 15)
	}
	return a.firstOffered()
}

// SpecificMode reports whether TA2 is present, so that the card takes no PPS.
func (a ATR) SpecificMode() bool { return a.has(roleSpecificMode) }

// TA1 returns the code of the card's best [Speed], and whether the ATR holds one.
func (a ATR) TA1() (value byte, present bool) {
	return a.value(roleSpeed, byte(DefaultSpeed)), a.has(roleSpeed)
}

// Speed returns TA1, or [DefaultSpeed].
func (a ATR) Speed() Speed { return Speed(a.value(roleSpeed, byte(DefaultSpeed))) }

// GuardTime returns N, the extra guard time of TC1. 255 asks for the shortest.
func (a ATR) GuardTime() int { return int(a.value(roleGuardTime, 0)) }

// WI returns the waiting time integer of T=0.
func (a ATR) WI() int { return int(a.value(roleWI, 10)) }

// IFSC returns the most bytes that the card takes in the information field of a T=1 block.
func (a ATR) IFSC() int { return int(a.value(roleIFSC, 32)) }

// defaultBlockTimes is BWI 4 and CWI 13.
const defaultBlockTimes = 0x4D

// BWI returns the block waiting time integer of T=1.
func (a ATR) BWI() int { return int(a.value(roleBlockTimes, defaultBlockTimes) >> 4) }

// CWI returns the character waiting time integer of T=1.
func (a ATR) CWI() int { return int(a.value(roleBlockTimes, defaultBlockTimes) & 15) }

// UsesCRC reports whether T=1 blocks end in a CRC and not an LRC.
func (a ATR) UsesCRC() bool { return a.value(roleErrorCode, 0)&1 != 0 }

// memoryHeaderLength is H1 to H4, a synchronous card's answer (ISO/IEC 7816-10).
const memoryHeaderLength = 4

// MemoryCard reports whether this is what readers make of a synchronous memory card:
// its four header bytes, behind 3B 04 or bare. A processor card with four historical bytes and
// no interface byte cannot be told from one.
func (a ATR) MemoryCard() bool {
	return a.bareMemoryHeader() || len(a.data) == 2+memoryHeaderLength && a.data[0] == directConvention && a.data[1] == memoryHeaderLength
}

func (a ATR) bareMemoryHeader() bool {
	return len(a.data) == memoryHeaderLength && memoryProtocol(a.data[0]) != ""
}

// Contactless reports whether the ATR has the form that readers make up for a contactless
// card, 3B 8n 80 01 (PC/SC part 3 clause 3.1.3.2.3). A few contact cards answer in that form too.
func (a ATR) Contactless() bool {
	d := a.data
	return len(d) >= 4 && d[0] == directConvention && d[1]>>4 == 8 && d[2] == 0x80 && d[3] == 0x01
}

// storagePrefix opens the historical bytes of a storage card. It ends in the RID of the PC/SC workgroup.
var storagePrefix = []byte{0x80, 0x4F, 0x0C, 0xA0, 0x00, 0x00, 0x03, 0x06}

// StorageCard reports whether the card has no processor, so that the reader answers
// class FF commands in its place: a memory card, or one that PC/SC part 3 names.
func (a ATR) StorageCard() bool { return a.MemoryCard() || a.namesStorageCard() }

func (a ATR) namesStorageCard() bool { return bytes.HasPrefix(a.historical(), storagePrefix) }
