package middleware

func (m *Middleware) Pending() int { return m.once.Pending() }
