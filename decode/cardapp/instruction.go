package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// instruction is one row of an application's table.
type instruction struct {
	ins   byte
	class classKind
	// only narrows the row to some values of P1 and P2.
	only selector
	// name is "" in a row that is there for its secrets alone.
	name string
	// addressing, if set, gives P1 and P2 their meaning. If not, p1 and p2 do.
	addressing        addressing
	p1, p2            parameter
	command, response body
	statuses          []status
	traits            traits
}

// classKind is the classes in which a row applies.
type classKind uint8

const (
	interindustry classKind = iota
	// proprietary is 80 to FE.
	proprietary
	anyClass
)

func (k classKind) includes(class iso7816.Class) bool {
	return k == anyClass || k == interindustry && class.Interindustry() || k == proprietary && class.Proprietary()
}

// selector matches the bits of P1 and P2 under mask. The zero selector matches all.
type selector struct{ value, mask uint16 }

func withP1(p1 byte) selector       { return selector{uint16(p1) << 8, 0xFF00} }
func withP1P2(p1p2 uint16) selector { return selector{p1p2, 0xFFFF} }

type traits uint8

const (
	// randomAnswer is for response data that is random by definition.
	randomAnswer traits = 1 << iota
	slow
	// bareAnswer is for a reader's answer that has no status word.
	bareAnswer
	// telltale is for a header so peculiar that its success gives the application away.
	telltale
	managesChannels
)

// parameter describes P1 or P2.
type parameter struct {
	// role says what the byte is, for a value that has no name.
	role   string
	values codes
	// mask, unless 0, is the bits by which values are named.
	mask byte
	// quiet keeps a named value out of summaries.
	quiet bool
	// aside puts a named value in brackets, where it would echo the instruction's name.
	aside bool
}

func (p *parameter) name(value byte) string {
	if p.mask != 0 {
		value &= p.mask
	}
	return p.values.name(value)
}

func (p *parameter) meaning(value byte) string {
	if name := p.name(value); name != "" {
		return name
	}
	return p.role
}

// body describes the data of a command or a response.
type body struct {
	meaning string
	format  format
	// parent is the template whose value the data is, if that tag is not sent.
	parent iso7816.Tag
	// detail, if set, adds fields under data that is whole and not under secure messaging.
	detail func(data decode.View)
	secret secret
}

type format uint8

const (
	// unstated data is shown as objects only if it is exactly a template of them.
	unstated format = iota
	opaque
	objects
	// addressedObject is the object that the command names, with or without its tag and length.
	addressedObject
	text
)

// instructionSet finds a row by INS without a search.
type instructionSet struct {
	rows []instruction
	// first holds one more than the index of the first row for each INS.
	first [256]uint8
}

// index prepares rows in which those of one INS are next to each other, narrowest first.
func index(rows []instruction) instructionSet {
	set := instructionSet{rows: rows}
	for i := len(rows) - 1; i >= 0; i-- {
		set.first[rows[i].ins] = uint8(i + 1)
	}
	return set
}

// find returns one more than the index of the row for a header, or 0.
func (s *instructionSet) find(h header) uint8 {
	for n := s.first[h.ins]; n > 0 && int(n) <= len(s.rows) && s.rows[n-1].ins == h.ins; n++ {
		if row := &s.rows[n-1]; row.class.includes(h.class) && h.p1p2()&row.only.mask == row.only.value {
			return n
		}
	}
	return 0
}

type header struct {
	class       iso7816.Class
	ins, p1, p2 byte
}

func headerOf(command []byte) header {
	return header{iso7816.Class(command[0]), command[1], command[2], command[3]}
}

func (h header) p1p2() uint16 { return uint16(h.p1)<<8 | uint16(h.p2) }

// carriesPIN is true in any class, since proprietary classes keep these codes for the same purpose.
func (h header) carriesPIN() bool {
	switch h.ins {
	case 0x20, 0x21, 0x24, 0x25, 0x26, 0x28, 0x2C, 0x2D:
		return true
	}
	return false
}
