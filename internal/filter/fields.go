package filter

import (
	"cmp"
	"slices"
	"sync"
	"unicode"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// kind says how a field's values are written and compared. It extends [decode.Kind].
type kind uint8

const (
	groupKind  = kind(decode.Group)
	codeKind   = kind(decode.Code)
	countKind  = kind(decode.Count)
	octetsKind = kind(decode.Octets)
	textKind   = kind(decode.Text)
)

const (
	durationKind = textKind + 1 + iota
	// severityKind and flagKind are indexes into the field's choices.
	severityKind
	flagKind
)

func (k kind) String() string {
	if k <= textKind {
		return decode.Kind(k).String()
	}
	return [...]string{"duration", "severity", "flag"}[k-durationKind]
}

// noun names the kind in a message.
func (k kind) noun() string {
	switch k {
	case octetsKind:
		return "bytes"
	case textKind:
		return "text"
	}
	return "a " + k.String()
}

// field is what an expression can name.
type field struct {
	name        string
	kind        kind
	description string
	// read appends the field's occurrences to the matcher's values.
	read func(m *Matcher)
	// choices are all the values that there are, or nil if they are not known.
	choices []string
	// size is the number of bytes in a code, or 0 if that varies or is not known.
	size int
	cost cost
}

// Name describes a name that a filter can use.
type Name struct {
	Name string `json:"name"`
	// Kind is group, code, count, octets, text, duration, severity or flag.
	Kind        string `json:"kind"`
	Description string `json:"description"`
	// Values are all the values of a field that has a fixed set of them.
	Values []string `json:"values,omitempty"`
}

// Names lists the fields of rows and of every protocol layer, sorted.
func Names() []Name {
	names := make([]Name, len(allFields()))
	for i, f := range allFields() {
		names[i] = Name{f.name, f.kind.String(), f.description, slices.Clone(f.choices)}
	}
	return names
}

var allFields = sync.OnceValue(func() []field {
	fields := slices.Concat(rowFields(), findingFields())
	for _, info := range decode.KnownFields() {
		fields = append(fields, treeField(info))
	}
	slices.SortFunc(fields, func(a, b field) int { return cmp.Compare(a.name, b.name) })
	return fields
})

func lookup(name string) *field {
	fields := allFields()
	i, ok := slices.BinarySearchFunc(fields, name, func(f field, name string) int { return cmp.Compare(f.name, name) })
	if !ok {
		return nil
	}
	return &fields[i]
}

func treeField(info decode.FieldInfo) field {
	f := field{name: info.Name, kind: kind(info.Kind), description: info.Description, choices: choicesOf(info.Name), cost: treeCost}
	if info.Kind == decode.Code {
		f.size = sizeOf(info.Name)
	}
	f.read = func(m *Matcher) {
		fields := m.fields()
		for i := range fields {
			if fields[i].Name == info.Name {
				m.addField(&fields[i])
			}
		}
	}
	return f
}

func (m *Matcher) addField(f *decode.Field) {
	switch {
	case f.Kind == decode.Octets:
		m.values = append(m.values, bytesValue(f.Bytes))
	case f.Kind == decode.Text && f.Text != "":
		m.addText(f.Text)
	default:
		m.values = append(m.values, value{number: f.Number, masked: f.Masked()})
	}
}

func choicesOf(name string) []string {
	switch name {
	case "t1.type", "gbp.type":
		return []string{"I", "R", "S"}
	case "t1.function":
		return namesOf(iso7816.Resynch, iso7816.WTX+1)
	case "t1.action", "gbp.action":
		// A block that is lost or withdrawn has no fields.
		return namesOf(iso7816.T1Sends, iso7816.T1Damaged)
	}
	return nil
}

// namesOf lists the constants from first to last by name.
func namesOf[T interface {
	~uint8
	String() string
}](first, last T) (names []string) {
	for c := first; c <= last; c++ {
		names = append(names, c.String())
	}
	return names
}

// sizeOf knows the sizes of the codes that are most often filtered on, to catch a value that cannot be one.
func sizeOf(name string) int {
	const byteField = "ccid.b"
	switch name {
	case "apdu.sw", "gemcore.sw":
		return 2
	case "apdu.cla", "apdu.ins", "apdu.p1", "apdu.p2", "apdu.sw1", "apdu.sw2",
		"t1.nad", "t1.pcb", "gbp.nad", "gbp.pcb", "gemcore.code", "gemcore.status":
		return 1
	}
	// In CCID's notation, bStatus is a byte and bcdCCID is not.
	if len(name) > len(byteField) && name[:len(byteField)] == byteField && unicode.IsUpper(rune(name[len(byteField)])) {
		return 1
	}
	return 0
}
