package screen_test

import (
	"slices"
	"testing"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/ui/internal/screen"
	"github.com/ccidscope/ccidscope/ui/internal/screentest"
)

func TestPrintStaysInsideItsCanvas(t *testing.T) {
	for text, want := range map[string]string{
		"abcde":  ".abcde..",
		"abcdef": ".abcd…..",
		"[red]":  ".[red]..",
		"日本語":    ".日本…..",
		"abcd日":  ".abcd…..",
		"\x1b":   `.\x1B...`,
	} {
		s := screentest.Open(t, 8, 1, false)
		whole := screen.Whole(s.Screen)
		whole.Fill(".", s.Terminal.Theme.Plain)
		if whole.Part(1, 0, 5, 1).Print(0, text, s.Terminal.Theme.Plain); s.Text() != want {
			t.Errorf("%q shows as %q, want %q", text, s.Text(), want)
		}
	}
}

func TestWrap(t *testing.T) {
	for _, test := range []struct {
		text  string
		width int
		want  []string
	}{
		{"", 5, []string{""}},
		{"ab cd ef", 5, []string{"ab cd", "ef"}},
		{"abcdefg h", 5, []string{"abcde", "fg h"}},
		{"日本語", 5, []string{"日本", "語"}},
		{"ab", 0, []string{"a", "b"}},
	} {
		if got := screen.Wrap(test.text, test.width); !slices.Equal(got, test.want) {
			t.Errorf("Wrap(%q, %d) = %q, want %q", test.text, test.width, got, test.want)
		}
	}
}

func TestSymbolsOutsideUTF8(t *testing.T) {
	ascii := tcell.NewSimulationScreen("US-ASCII")
	if err := ascii.Init(); err != nil {
		t.Fatal(err)
	}
	defer ascii.Fini()
	screen.Whole(ascii).Print(0, "→←▸▾×…", tcell.StyleDefault)
	for x, want := range "><>vx~" {
		if got, _, _ := ascii.Get(x, 0); got != string(want) {
			t.Errorf("column %d has %q, want %q", x, got, want)
		}
	}
}
