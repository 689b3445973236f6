package routertest

import (
	"errors"
	"io"
	"log/slog"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	"github.com/labstack/echo/v4"
	echomiddleware "github.com/labstack/echo/v4/middleware"
	echo5 "github.com/labstack/echo/v5"
	echo5middleware "github.com/labstack/echo/v5/middleware"
)

type wrapper = func(http.Handler) http.Handler

// routers holds one application for each way to install the middleware. Each
// uses its router's own helpers, recovery and error pages.
var routers = map[string]func(dense wrapper) http.Handler{
	"chi Use":        func(dense wrapper) http.Handler { return chiApp(dense) },
	"chi wrapped":    func(dense wrapper) http.Handler { return dense(chiApp()) },
	"Echo Use":       func(dense wrapper) http.Handler { return echoApp(echo.WrapMiddleware(dense)) },
	"Echo wrapped":   func(dense wrapper) http.Handler { return dense(echoApp()) },
	"Echo 5 Use":     func(dense wrapper) http.Handler { return echo5App(echo5.WrapMiddleware(dense)) },
	"Echo 5 wrapped": func(dense wrapper) http.Handler { return dense(echo5App()) },
	"Gin wrapped":    func(dense wrapper) http.Handler { return dense(ginApp()) },
}

func init() {
	gin.SetMode(gin.ReleaseMode)
	chimiddleware.DefaultLogger = chimiddleware.RequestLogger(quiet{})
}

func chiApp(use ...wrapper) http.Handler {
	r := chi.NewRouter()
	r.Use(chimiddleware.Logger, chimiddleware.Recoverer)
	r.Use(use...)
	r.Get("/page/{name}", func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, page(chi.URLParam(r, "name"))) })
	r.Post("/echo", func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, page(r.FormValue("name"))) })
	r.Get("/empty", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) })
	r.Get("/redirect", http.RedirectHandler("/page/target", http.StatusFound).ServeHTTP)
	r.Get("/error", func(w http.ResponseWriter, _ *http.Request) { http.Error(w, page("error"), http.StatusConflict) })
	r.Get("/panic", func(http.ResponseWriter, *http.Request) { panic("early") })
	r.Get("/panic-late", func(w http.ResponseWriter, _ *http.Request) {
		io.WriteString(w, page("half"))
		w.(http.Flusher).Flush()
		panic("late")
	})
	r.Get("/events", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		io.WriteString(w, "data:first\n\n")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	r.Get("/socket", socket)
	return r
}

func echoApp(use ...echo.MiddlewareFunc) http.Handler {
	e := echo.New()
	e.Logger.SetOutput(io.Discard)
	e.Use(echomiddleware.Recover())
	e.Use(use...)
	e.GET("/page/:name", func(c echo.Context) error { return c.HTML(http.StatusOK, page(c.Param("name"))) })
	e.POST("/echo", func(c echo.Context) error { return c.HTML(http.StatusOK, page(c.FormValue("name"))) })
	e.GET("/empty", func(c echo.Context) error { return c.NoContent(http.StatusNoContent) })
	e.GET("/redirect", func(c echo.Context) error { return c.Redirect(http.StatusFound, "/page/target") })
	// Echo writes this after all of its middleware has returned.
	e.GET("/error", func(echo.Context) error { return echo.NewHTTPError(http.StatusConflict, page("error")) })
	e.GET("/panic", func(echo.Context) error { panic("early") })
	e.GET("/panic-late", func(c echo.Context) error {
		io.WriteString(c.Response(), page("half"))
		c.Response().Flush()
		panic("late")
	})
	e.GET("/events", func(c echo.Context) error {
		c.Response().Header().Set("Content-Type", "text/event-stream")
		io.WriteString(c.Response(), "data:first\n\n")
		c.Response().Flush()
		<-c.Request().Context().Done()
		return nil
	})
	e.GET("/socket", echo.WrapHandler(http.HandlerFunc(socket)))
	return e
}

func echo5App(use ...echo5.MiddlewareFunc) http.Handler {
	e := echo5.New()
	e.Logger = slog.New(slog.DiscardHandler)
	e.Use(echo5middleware.Recover())
	e.Use(use...)
	e.GET("/page/:name", func(c *echo5.Context) error { return c.HTML(http.StatusOK, page(c.Param("name"))) })
	e.POST("/echo", func(c *echo5.Context) error { return c.HTML(http.StatusOK, page(c.FormValue("name"))) })
	e.GET("/empty", func(c *echo5.Context) error { return c.NoContent(http.StatusNoContent) })
	e.GET("/redirect", func(c *echo5.Context) error { return c.Redirect(http.StatusFound, "/page/target") })
	e.GET("/error", func(*echo5.Context) error { return echo5.NewHTTPError(http.StatusConflict, page("error")) })
	e.GET("/panic", func(*echo5.Context) error { panic("early") })
	e.GET("/panic-late", func(c *echo5.Context) error {
		io.WriteString(c.Response(), page("half"))
		c.Response().(http.Flusher).Flush()
		panic("late")
	})
	e.GET("/events", func(c *echo5.Context) error {
		c.Response().Header().Set("Content-Type", "text/event-stream")
		io.WriteString(c.Response(), "data:first\n\n")
		c.Response().(http.Flusher).Flush()
		<-c.Request().Context().Done()
		return nil
	})
	e.GET("/socket", echo5.WrapHandler(http.HandlerFunc(socket)))
	return e
}

func ginApp() http.Handler {
	g := gin.New()
	g.Use(gin.RecoveryWithWriter(io.Discard), func(c *gin.Context) {
		if c.Next(); len(c.Errors) > 0 {
			c.String(http.StatusConflict, c.Errors.Last().Error())
		}
	})
	html := func(c *gin.Context, name string) { c.Data(http.StatusOK, "text/html", []byte(page(name))) }
	g.GET("/page/:name", func(c *gin.Context) { html(c, c.Param("name")) })
	g.POST("/echo", func(c *gin.Context) { html(c, c.PostForm("name")) })
	g.GET("/empty", func(c *gin.Context) { c.Status(http.StatusNoContent) })
	g.GET("/redirect", func(c *gin.Context) { c.Redirect(http.StatusFound, "/page/target") })
	g.GET("/error", func(c *gin.Context) { _ = c.Error(errors.New(page("error"))) })
	g.GET("/panic", func(*gin.Context) { panic("early") })
	g.GET("/panic-late", func(c *gin.Context) {
		html(c, "half")
		c.Writer.Flush()
		panic("late")
	})
	g.GET("/events", func(c *gin.Context) {
		sent := false
		c.Stream(func(io.Writer) bool { // asserts http.CloseNotifier
			if sent {
				<-c.Request.Context().Done()
				return false
			}
			c.SSEvent("", "first")
			sent = true
			return true
		})
	})
	g.GET("/socket", gin.WrapF(socket))
	return g
}
