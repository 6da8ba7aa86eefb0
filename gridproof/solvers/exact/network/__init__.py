"""Line limits as coupling rows, of which only those that bind are ever written."""
