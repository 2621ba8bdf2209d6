package screentest

import (
	"bytes"
	"flag"
	"fmt"
	"html"
	"os"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/ccidscope/ccidscope/ui/internal/screen"
)

var update = flag.Bool("update", false, "write the pictures instead of checking them")

// The picture's measures in pixels, and its terminal's colours.
const (
	fontSize, cellWidth, cellHeight, baseline, padding = 14.95, 9, 18, 14, 12

	background, foreground, faint = "#1b1e24", "#d7dae0", "#7f8693"
)

// WantPicture fails the test unless the SVG file at path shows the screen. With -update, it writes the file.
func (s *Session) WantPicture(path string) {
	s.t.Helper()
	picture := s.svg()
	if *update {
		if err := os.WriteFile(path, picture, 0o644); err != nil {
			s.t.Fatal(err)
		}
	}
	if old, err := os.ReadFile(path); err != nil || !bytes.Equal(bytes.ReplaceAll(old, []byte("\r"), nil), picture) {
		s.t.Errorf("%s is out of date; remake it with: go test ./ui -run Pictures -update", path)
	}
}

func (s *Session) svg() []byte {
	columns, lines := s.Screen.Size()
	width, height := columns*cellWidth+2*padding, lines*cellHeight+2*padding
	out := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-size="%g" `+
		`font-family="'DejaVu Sans Mono',Menlo,Consolas,monospace">`+"\n", width, height, fontSize)
	out = fmt.Appendf(out, `<rect width="100%%" height="100%%" rx="8" fill="%s"/>`+"\n", background)
	for y := range lines {
		for _, r := range s.runs(y) {
			out = r.appendSVG(out, padding+y*cellHeight)
		}
		out = append(out, '\n')
	}
	return append(out, "</svg>\n"...)
}

// appendSVG pins each stretch of text to its cells, so that the columns hold in any font.
func (r run) appendSVG(out []byte, top int) []byte {
	ink, _, attributes := r.style.Decompose()
	colour, extras := palette(ink), ""
	if attributes&tcell.AttrDim != 0 {
		colour = faint
	}
	if attributes&tcell.AttrBold != 0 {
		extras += ` font-weight="bold"`
	}
	if attributes&tcell.AttrUnderline != 0 {
		extras += ` text-decoration="underline"`
	}
	left := padding + r.x*cellWidth
	if attributes&tcell.AttrReverse != 0 {
		out = fmt.Appendf(out, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`, left, top, screen.Width(r.text)*cellWidth, cellHeight, colour)
		colour = background
	}
	for stretch := range strings.SplitSeq(r.text, "  ") {
		if text := strings.TrimSpace(stretch); text != "" {
			out = fmt.Appendf(out, `<text x="%d" y="%d" textLength="%d" fill="%s"%s>%s</text>`,
				left+strings.Index(stretch, text)*cellWidth, top+baseline, screen.Width(text)*cellWidth, colour, extras, html.EscapeString(text))
		}
		left += (screen.Width(stretch) + 2) * cellWidth
	}
	return out
}

func palette(colour tcell.Color) string {
	switch colour {
	case tcell.ColorMaroon:
		return "#f07178"
	case tcell.ColorGreen:
		return "#98c379"
	case tcell.ColorOlive:
		return "#e5c07b"
	case tcell.ColorPurple:
		return "#c678dd"
	case tcell.ColorTeal:
		return "#56b6c2"
	}
	return foreground
}
