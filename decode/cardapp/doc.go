// Package cardapp says what APDUs mean. It follows SELECT on each logical channel and
// speaks in the terms of the selected application, or in those of ISO/IEC 7816-4 if it
// knows none. It also says which bytes are secret, as best it can.
//
// Keep a [Session] for each card. For each exchange, get a [Context] from the command,
// and tell the session the outcome:
//
//	c := session.Context(command)
//	session.Observe(c, command, response)
//
// The Context alone describes the command and its response, at any later time.
package cardapp
