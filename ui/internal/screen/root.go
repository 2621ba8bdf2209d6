package screen

import (
	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"
)

// wheelLines is how far one notch of the wheel scrolls.
const wheelLines = 3

// Mouse is a click or a turn of the wheel, at a position on the screen.
type Mouse struct {
	X, Y int
	// Wheel is the number of lines to scroll down, which is negative for up and 0 for a click.
	Wheel int
	// Double is set on the event that follows the second of two quick clicks on one cell.
	Double bool
}

// root is a view as a tview primitive.
type root struct {
	*tview.Box
	view View
	// clicks are the last two clicks. tview takes any two quick ones for a double, however far apart.
	clicks [2]Mouse
}

// Root returns the primitive through which [Terminal.Run] drives a view.
func Root(view View) tview.Primitive { return &root{Box: tview.NewBox(), view: view} }

func (r *root) Draw(screen tcell.Screen) {
	screen.HideCursor()
	r.view.Draw(Whole(screen))
}

func (r *root) InputHandler() func(*tcell.EventKey, func(tview.Primitive)) {
	return func(event *tcell.EventKey, _ func(tview.Primitive)) { r.view.Key(event) }
}

func (r *root) PasteHandler() func(string, func(tview.Primitive)) {
	return func(text string, _ func(tview.Primitive)) { r.view.Paste(text) }
}

func (r *root) MouseHandler() func(tview.MouseAction, *tcell.EventMouse, func(tview.Primitive)) (bool, tview.Primitive) {
	return func(action tview.MouseAction, event *tcell.EventMouse, _ func(tview.Primitive)) (bool, tview.Primitive) {
		var m Mouse
		m.X, m.Y = event.Position()
		switch {
		case action == tview.MouseLeftDown:
			r.clicks = [2]Mouse{r.clicks[1], m}
		case action == tview.MouseLeftDoubleClick && r.clicks[0] == r.clicks[1]:
			m.Double = true
		case action == tview.MouseScrollDown:
			m.Wheel = wheelLines
		case action == tview.MouseScrollUp:
			m.Wheel = -wheelLines
		default:
			return false, nil
		}
		r.view.Mouse(m)
		return true, nil
	}
}
