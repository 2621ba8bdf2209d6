//go:build !unix

package screen

// suspend only beeps, since there is no job control here.
func (t *Terminal) suspend() { _ = t.screen.Beep() }
