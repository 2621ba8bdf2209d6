package cardapp

import (
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestContextIsSmall(t *testing.T) {
	if size := reflect.TypeFor[Context]().Size(); size > 24 {
		t.Errorf("a Context has %d bytes, and one is kept for each message", size)
	}
}

func TestEveryRowCanBeReached(t *testing.T) {
	for _, app := range slices.Concat(applications[:], []*application{&strays}) {
		for i, row := range app.instructions.rows {
			h := header{ins: row.ins, p1: byte(row.only.value >> 8), p2: byte(row.only.value)}
			if row.class == proprietary {
				h.class = 0x80
			}
			if found := int(app.instructions.find(h)); found != i+1 {
				t.Errorf("%s: row %d (%s) is out of order, or hidden by row %d", app.name, i+1, row.name, found)
			}
		}
	}
}

func TestIdentifiersAreUpperCaseHex(t *testing.T) {
	valid := regexp.MustCompile(`^([0-9A-F]{2}){5,16}$`)
	var prefixes []string
	for _, known := range knownAIDs {
		prefixes = append(prefixes, known.prefix)
	}
	for _, app := range applications {
		prefixes = append(prefixes, app.aids...)
	}
	for _, prefix := range prefixes {
		if !valid.MatchString(prefix) {
			t.Errorf("%s is not 5 to 16 bytes", prefix)
		}
	}
}

func TestTagsCanBeReached(t *testing.T) {
	for _, app := range applications {
		if app.tags == nil {
			continue
		}
		for _, info := range app.tags.Tags {
			if got := app.tags.Lookup(info.Parent, info.Tag); got.Name != info.Name {
				t.Errorf("%s: %X in %X is %q, not %q", app.name, uint32(info.Tag), uint32(info.Parent), got.Name, info.Name)
			}
		}
	}
	if name := emvTags.Lookup(0, iso7816.Tag(0x5F2D)).Name; name != "language preferences" {
		t.Errorf("an interindustry tag is %q in an application", name)
	}
}

func TestCardList(t *testing.T) {
	list := parseCardList([]byte("# comment\n\tstray\n3B 02 14 50\r\n\tExact\r\n\tSecond \x1b line\n\n" +
		"3b 02 1. ..\n\tWild\n\tExact\n\n3B 02 [12]4 .*\n# note\n\tClass\n\n3B [\n\tBroken"))
	for atr, want := range map[string][]string{
		"3B 02 14 50":    {"Exact", `Second \x1B line`, "Wild", "Class"},
		"3B 02 24 00 00": {"Class"},
		"3B 02 14":       nil,
		"":               nil,
	} {
		if got := list.names(decodetest.Hex(atr)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", atr, got, want)
		}
	}
}

func FuzzCardList(f *testing.F) {
	f.Add([]byte("3B 0.\n\tname\n3B (\n\tother\n"), []byte{0x3B, 0})
	f.Fuzz(func(t *testing.T, text, atr []byte) {
		for _, name := range parseCardList(text).names(atr) {
			decodetest.Printable(t, name)
		}
	})
}

func BenchmarkFirstCardName(b *testing.B) {
	if readCardList() == nil {
		b.Skip("pcsc-tools is not installed")
	}
	for b.Loop() {
		readCardList().names([]byte{0x3B, 0x00})
	}
}
