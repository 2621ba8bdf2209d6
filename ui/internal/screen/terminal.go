package screen

import (
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"
)

// frameInterval is how often a view is asked for news, and the least time between the draws that news causes.
const frameInterval = 40 * time.Millisecond

// View is what fills the screen. All its methods are called on one goroutine.
type View interface {
	Draw(c Canvas)
	Key(event *tcell.EventKey)
	Mouse(m Mouse)
	Paste(text string)
	// Work does a few milliseconds of whatever goes on between keys. It reports whether the
	// screen is out of date, and whether there is more to do at once.
	Work(now time.Time) (changed, busy bool)
}

// Terminal owns the screen from [Terminal.Open] until [Terminal.Run] returns.
type Terminal struct {
	// Theme is set once the terminal is open.
	Theme *Theme

	// opening keeps a panic from finding the screen half set up.
	opening sync.Mutex
	screen  tcell.Screen
	app     *tview.Application
	signals chan os.Signal
	quit    chan struct{}
	once    sync.Once
}

// NewTerminal returns a terminal that is not open yet.
func NewTerminal() *Terminal {
	return &Terminal{signals: make(chan os.Signal, 1), quit: make(chan struct{})}
}

// Open takes over the controlling terminal, which need not be standard input. Colours are left
// out if noColor or NO_COLOR is set. The caller must go on to [Terminal.Run], which gives the terminal back.
func (t *Terminal) Open(noColor bool) error {
	// Catch signals first, so that none finds the terminal raw and nobody to restore it.
	signal.Notify(t.signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	screen, err := tcell.NewScreen()
	if err == nil {
		err = t.OpenOn(screen, noColor)
	}
	if err != nil {
		signal.Stop(t.signals)
		return fmt.Errorf("cannot open the terminal UI (TERM is %q): %w; `ccidscope decode` needs no terminal", os.Getenv("TERM"), err)
	}
	return nil
}

// OpenOn is Open for a given screen, such as a simulated one.
func (t *Terminal) OpenOn(screen tcell.Screen, noColor bool) error {
	t.opening.Lock()
	defer t.opening.Unlock()
	if err := screen.Init(); err != nil {
		return err
	}
	screen.EnableMouse(tcell.MouseButtonEvents)
	t.screen, t.Theme = screen, newTheme(!noColor && screen.Colors() >= 8)
	t.app = tview.NewApplication().SetScreen(initialised{screen}).EnablePaste(true)
	return nil
}

// initialised keeps tview from initialising a screen again. It would drop the error of a first time.
type initialised struct{ tcell.Screen }

func (initialised) Init() error { return nil }

// Run shows view until [Terminal.Quit], Ctrl-C or a signal to end, and then restores the terminal.
func (t *Terminal) Run(view View) error {
	defer signal.Stop(t.signals)
	defer t.Quit()
	t.app.SetRoot(Root(view), true).SetInputCapture(func(event *tcell.EventKey) *tcell.EventKey {
		if (Keymaps{t.Keys()}).Dispatch(event) {
			return nil
		}
		return event
	})
	t.Go(func() { t.pump(view) })
	return t.app.Run()
}

// pump gives the view its turns between keys. It is also what stops the application,
// because an update that is queued after that would wait for ever.
func (t *Terminal) pump(view View) {
	defer t.app.Stop()
	var drawn time.Time
	stale := false
	for {
		pause := frameInterval
		t.app.QueueUpdate(func() {
			now := time.Now()
			changed, busy := view.Work(now)
			if stale = stale || changed; stale && now.Sub(drawn) >= frameInterval {
				t.app.ForceDraw()
				drawn, stale = now, false
			}
			if busy {
				pause = 0
			}
		})
		select {
		case <-t.quit:
			return
		case <-t.signals:
			return
		case <-time.After(pause):
		}
	}
}

// Go runs f on a new goroutine, which may be before the terminal is open. If f panics,
// the terminal is restored before the program ends.
func (t *Terminal) Go(f func()) {
	go func() {
		returned := false
		defer func() {
			if returned {
				return
			}
			// The lock is kept, so that the screen cannot open while the program dies.
			if t.opening.Lock(); t.screen != nil {
				// So is the application's, which it holds while it draws. What tcell writes to restore
				// the terminal during a draw goes into the draw's buffer, and is lost.
				t.app.Lock()
				t.screen.Fini()
			}
		}()
		f()
		returned = true
	}()
}

// Quit makes [Terminal.Run] return.
func (t *Terminal) Quit() { t.once.Do(func() { close(t.quit) }) }

// Copy asks the terminal to put text on the clipboard, with OSC 52.
func (t *Terminal) Copy(text string) { t.screen.SetClipboard([]byte(text)) }

// Keys returns the keys that work in every view, for the help. [Terminal.Run] dispatches them.
func (t *Terminal) Keys() Keymap {
	return Keymap{"Terminal", []Binding{
		Key("Ctrl-C", "quit", t.Quit),
		Key("Ctrl-Z", "suspend", t.suspend),
		Key("Ctrl-L", "draw the screen again", t.screen.Sync),
	}}
}
