package ccid

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

var hex = decodetest.Hex

// wrap builds a message from its type, its three specific bytes and its data, all in hex.
func wrap(t Type, specific, data string) string {
	size := len(hex(data))
	return fmt.Sprintf("%02X %02X %02X 00 00 00 07 %s %s", byte(t), size&0xFF, size>>8, specific, data)
}

func escapeOf(data string) string { return wrap(Escape, "00 00 00", data) }
func answerOf(data string) string { return wrap(EscapeAnswer, "00 00 00", data) }
func secureOf(data string) string { return wrap(Secure, "00 00 00", data) }

func vendorNamed(t testing.TB, name string) Vendor {
	t.Helper()
	vendor, ok := VendorByName(name)
	if !ok {
		t.Fatalf("no vendor %q", name)
	}
	return vendor
}

// decoded is all that the package says about one row.
type decoded struct {
	summary string
	tree    *decode.Tree
	payload []byte
	mask    decode.Mask
	found   decode.Findings
}

func parse(t testing.TB, text string) *Message {
	t.Helper()
	m := new(Message)
	if !m.Parse(hex(text)) {
		t.Fatalf("%s does not parse", text)
	}
	return m
}

func decodeMessage(t testing.TB, m *Message, c Context) (d decoded) {
	t.Helper()
	d.mask = m.Secrets(c)
	d.summary = string(m.AppendSummary(nil, c, d.mask))
	d.tree = decodetest.Tree(t, decode.Bytes{Data: m.Raw, Mask: d.mask}, func(v decode.View) { d.payload = Describe(v, c).Data() })
	m.Check(c.Vendor, &d.found)
	m.CheckAnswer(c, &d.found)
	d.sound(t)
	return d
}

func (d decoded) sound(t testing.TB) {
	t.Helper()
	decodetest.Printable(t, d.summary)
	decodetest.SoundFindings(t, d.found)
}

// expect checks the summary, that every byte has a field, and fields given as "name=value" or "name=value words".
// An underscore in a value stands for a space.
func (d decoded) expect(t testing.TB, summary string, fields ...string) {
	t.Helper()
	if d.summary != summary {
		t.Errorf("summary is %q, want %q", d.summary, summary)
	}
	decodetest.NoGaps(t, d.tree)
	for _, field := range fields {
		name, rest, _ := strings.Cut(field, "=")
		value, meaning, _ := strings.Cut(rest, " ")
		decodetest.Field(t, d.tree, name, strings.ReplaceAll(value, "_", " "), meaning)
	}
}

// text is everything that could be printed.
func (d decoded) text() string {
	parts := []string{d.summary}
	for _, f := range d.tree.Fields {
		parts = append(parts, f.Name, f.Value(), f.Meaning)
	}
	for _, f := range d.found {
		parts = append(parts, f.Message)
	}
	return strings.Join(parts, "\n")
}

// expectFinding checks for one finding given as "id severity side words", or for none given "".
func expectFinding(t testing.TB, found decode.Findings, want string) {
	t.Helper()
	decodetest.SoundFindings(t, found)
	if want == "" {
		decodetest.Findings(t, found)
		return
	}
	w := strings.SplitN(want, " ", 4)
	if len(found) != 1 || !slices.Equal(w[:3], []string{found[0].ID, found[0].Severity.String(), found[0].Side.String()}) ||
		!strings.Contains(found[0].Message, w[3]) {
		t.Errorf("found %+v, want %s", found, want)
	}
}
