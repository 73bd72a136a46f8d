"""The HTML report. `page.render` puts it together; the other modules each make one part."""
