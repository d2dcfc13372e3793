SELECT '' AS participant WHERE false
