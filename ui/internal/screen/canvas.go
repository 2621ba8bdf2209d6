// Package screen holds what every full-screen view needs: the terminal's start and
// restoration, literal text drawing, the theme, key tables with their help, and a prompt.
package screen

import (
	"strings"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"

	"github.com/ccidscope/ccidscope/decode"
)

// Canvas is a rectangle of the screen. Coordinates are relative to it, and nothing is drawn
// outside it. Text is drawn as it is, never read as tview tags.
type Canvas struct {
	Width, Height int

	screen    tcell.Screen
	left, top int
	// ascii is set where the locale is not UTF-8.
	ascii bool
}

// Whole returns the canvas of a whole screen.
func Whole(screen tcell.Screen) Canvas {
	width, height := screen.Size()
	return Canvas{Width: width, Height: height, screen: screen, ascii: screen.CharacterSet() != "UTF-8"}
}

// Part returns a rectangle of c, cut to fit.
func (c Canvas) Part(x, y, width, height int) Canvas {
	x, y = min(max(x, 0), c.Width), min(max(y, 0), c.Height)
	return Canvas{max(min(width, c.Width-x), 0), max(min(height, c.Height-y), 0), c.screen, c.left + x, c.top + y, c.ascii}
}

// Line returns line y of c, which is empty if there is no such line.
func (c Canvas) Line(y int) Canvas {
	if y < 0 {
		return Canvas{}
	}
	return c.Part(0, y, c.Width, 1)
}

// Locate turns a position on the screen into one on c, and reports whether it lies within.
func (c Canvas) Locate(screenX, screenY int) (x, y int, within bool) {
	x, y = screenX-c.left, screenY-c.top
	return x, y, x >= 0 && x < c.Width && y >= 0 && y < c.Height
}

// Print draws text from column x of the first line, and returns the column after it.
// Text that does not fit ends in an ellipsis.
func (c Canvas) Print(x int, text string, style tcell.Style) int {
	if c.Height == 0 || x < 0 {
		return x
	}
	text = decode.Printable(text)
	for state := -1; text != "" && x < c.Width; {
		var cluster string
		var width int
		cluster, text, width, state = uniseg.FirstGraphemeClusterInString(text, state)
		if x+width > c.Width || x+width == c.Width && text != "" {
			c.put(x, 0, "…", style)
			return c.Width
		}
		if width > 0 {
			c.put(x, 0, cluster, style)
		}
		x += width
	}
	return x
}

// PrintRight draws text so that it ends before column end, and returns the column where it begins.
func (c Canvas) PrintRight(end int, text string, style tcell.Style) int {
	x := max(end-Width(text), 0)
	c.Part(0, 0, end, 1).Print(x, text, style)
	return x
}

// Fill covers c with a character that is one column wide.
func (c Canvas) Fill(character string, style tcell.Style) {
	for y := range c.Height {
		for x := range c.Width {
			c.put(x, y, character, style)
		}
	}
}

func (c Canvas) put(x, y int, character string, style tcell.Style) {
	if c.ascii && len(character) > 1 {
		character = inASCII(character)
	}
	c.screen.Put(c.left+x, c.top+y, character, style)
}

// inASCII stands in for the interface's own symbols. tcell would take arrows from a character set that few terminals have.
func inASCII(character string) string {
	const symbols, plain = "…▸▾→←│┃─━┬·█×", "~>v><||-=+.#x"
	at := strings.Index(symbols, character)
	if at < 0 {
		return character
	}
	return plain[utf8.RuneCountInString(symbols[:at]):][:1]
}

// Restyle gives all of c one style, and keeps its text.
func (c Canvas) Restyle(style tcell.Style) {
	for y := c.top; y < c.top+c.Height; y++ {
		for x := c.left; x < c.left+c.Width; {
			text, _, width := c.screen.Get(x, y)
			c.screen.Put(x, y, text, style)
			x += max(width, 1)
		}
	}
}

// Width returns the number of columns that text takes.
func Width(text string) int { return uniseg.StringWidth(text) }

// Wrap breaks text into lines of at most width columns, at spaces where it can.
func Wrap(text string, width int) (lines []string) {
	for {
		fits, space := fitting(text, width)
		switch {
		case fits == len(text):
			return append(lines, text)
		case space > 0:
			fits = space
		}
		lines = append(lines, strings.TrimRight(text[:fits], " "))
		if text = strings.TrimLeft(text[fits:], " "); text == "" {
			return lines
		}
	}
}

// fitting returns the length of the start of text that fits, which is at least one character,
// and the place of the last space in it or just after it.
func fitting(text string, width int) (fits, space int) {
	for rest, state, used := text, -1, 0; rest != ""; fits = len(text) - len(rest) {
		var cluster string
		var columns int
		if cluster, rest, columns, state = uniseg.FirstGraphemeClusterInString(rest, state); cluster == " " {
			space = fits
		}
		if used += columns; used > width && fits > 0 {
			break
		}
	}
	return fits, space
}
